#include "core/fit/admit.h"

#include "core/fit/parallel.h"

static tg_status admit_row(tg_fitter *fitter, void *values, size_t row) {
    const tg_manifold *manifold = fitter->manifold;
    tg_repair repair;
    tg_status status = tg_admit(manifold, (double *)values + row * manifold->shape.size,
                                fitter->options->repair, &repair, fitter->scratch, fitter->error);
    TG_TRY(tg_within(status, fitter->error, "values[%zu]", row));
    tg_note_repair(&fitter->repairs, &repair, row);
    return tg_proceed(fitter);
}

tg_status tg_fitter_admit(tg_fitter *fitter, tg_samples *samples) {
    const tg_box *domain = &fitter->options->domain;
    for (size_t row = 0; row < samples->count; row++)
        tg_wrap_point(domain, samples->points + row * domain->inputs, samples->points + row * domain->inputs);
    TG_TRY(tg_rows_in_parallel(fitter, samples->count, admit_row, samples->values));
    fitter->fitted->repairs = fitter->repairs;
    return TG_OK;
}
