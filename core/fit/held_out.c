#include "core/fit/held_out.h"

/* More dots than the first do not change a chart. The second keeps large values to 2 MB in all. */
enum { MOST_SLOTS = 1000, MOST_NUMBERS = 1 << 17 };

static tg_held_out new_held_out(const tg_fitter *fitter, tg_arena *arena, size_t count) {
    size_t numbers = count * fitter->manifold->shape.size;
    return (tg_held_out){
        {count, tg_doubles(arena, count * fitter->options->domain.inputs), tg_doubles(arena, numbers)},
        tg_doubles(arena, numbers)};
}

static void set_row(const tg_fitter *fitter, const tg_held_out *to, size_t row, const tg_samples *from,
                    size_t sample, const double *predicted) {
    size_t inputs = fitter->options->domain.inputs, size = fitter->manifold->shape.size;
    tg_copy(to->samples.points + row * inputs, from->points + sample * inputs, inputs);
    tg_copy(to->samples.values + row * size, from->values + sample * size, size);
    tg_copy(to->predicted + row * size, predicted, size);
}

tg_held_out_slots tg_new_held_out_slots(tg_fitter *fitter, size_t samples) {
    size_t most = tg_max(tg_min(MOST_SLOTS, MOST_NUMBERS / fitter->manifold->shape.size), 1);
    size_t stride = tg_max((samples + most - 1) / most, 1), count = (samples + stride - 1) / stride;
    return (tg_held_out_slots){stride, new_held_out(fitter, &fitter->arena, count),
                               tg_arena_take(&fitter->arena, count, sizeof(bool))};
}

void tg_fill_slot(const tg_fitter *fitter, const tg_held_out_slots *held, const tg_samples *samples,
                  size_t sample, const double *predicted) {
    if (!tg_has_slot(held, sample))
        return;
    set_row(fitter, &held->slots, sample / held->stride, samples, sample, predicted);
    held->is_filled[sample / held->stride] = true;
}

tg_status tg_keep_held_out(tg_fitter *fitter, const tg_held_out_slots *held) {
    const tg_held_out *slots = &held->slots;
    tg_arena *arena = &fitter->fitted->surrogate.arena;
    tg_held_out kept = new_held_out(fitter, arena, slots->samples.count);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    kept.samples.count = 0;
    for (size_t i = 0; i < slots->samples.count; i++)
        if (held->is_filled[i])
            set_row(fitter, &kept, kept.samples.count++, &slots->samples, i,
                    slots->predicted + i * fitter->manifold->shape.size);
    fitter->fitted->held_out = kept;
    return TG_OK;
}
