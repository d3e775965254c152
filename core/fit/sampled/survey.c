#include "core/fit/sampled/survey.h"

#include "core/bound/search.h"
#include "core/fit/base_point.h"
#include "core/linalg/functions.h"

enum { LEBESGUE_PROBES = 12 };

typedef struct {
    tg_campaign *campaign;
    tg_region *region;
    tg_survey *survey;
    tg_subset subset;
} surveyor;

/* The members on one axis, from left to right. Returns how many there are. */
static size_t axis_in_order(const tg_lower_set *set, size_t input, size_t *members) {
    size_t count = 0;
    for (int32_t member = 0; member >= 0; member = tg_rungs(set, (size_t)member)[input].up, count++) {
        size_t place = count;
        for (;
             place > 0 && tg_leja_node(tg_rungs(set, members[place - 1])[input].degree) > tg_leja_node(count);
             place--)
            members[place] = members[place - 1];
        members[place] = (size_t)member;
    }
    return count;
}

size_t tg_longest_input(tg_campaign *campaign, const tg_region *region) {
    tg_fitter *fitter = &campaign->fitter;
    tg_subset nodes = {&campaign->pool.samples, region->nodes.items, region->nodes.count};
    double lengths[TG_MAX_INPUTS] = {0};
    for (size_t i = 0; i < region->box.inputs; i++) {
        size_t members[TG_LEJA_NODES], count = axis_in_order(&region->set, i, members);
        for (size_t k = 1; k < count; k++) {
            double distance = INFINITY; /* It stays so for values too far apart to measure. */
            tg_error ignored;
            tg_distance(fitter->manifold, tg_value_of(fitter, &nodes, members[k - 1]),
                        tg_value_of(fitter, &nodes, members[k]), &distance, fitter->scratch, &ignored);
            lengths[i] += distance;
        }
    }
    return tg_index_of_max(lengths, region->box.inputs);
}

static size_t find_torn_input(tg_fitter *fitter, const tg_lower_set *set, const tg_tangents *tangents) {
    tg_steps steps = {0};
    for (size_t i = 0; i < set->inputs; i++) {
        size_t members[TG_LEJA_NODES], count = axis_in_order(set, i, members);
        for (size_t k = 1; k < count; k++)
            tg_note_step(&steps, tangents, members[k - 1], members[k], i);
    }
    size_t torn = tg_find_tear(fitter, tangents, &steps);
    return torn == TG_ABSENT ? TG_NO_INPUT : steps.pairs[torn].input;
}

/* Where a node's sample was moved, finds the value at the node for which the interpolant meets the sample. */
static tg_status undo_moves(const surveyor *task, tg_matrix values) {
    const tg_region *region = task->region;
    const size_t *moves = region->moves.items;
    tg_survey *survey = task->survey;
    size_t moved = 0, width = values.columns;
    for (size_t member = 0; member < values.rows; member++)
        moved += moves[member] > 0;
    if (moved == 0)
        return TG_OK;
    tg_scratch scratch = tg_scratch_new(&survey->arena, tg_room(1, values.rows) + tg_room(2, moved * moved) +
                                                            tg_room(2, moved * width));
    if (!scratch.next)
        return TG_OUT_OF_MEMORY(task->campaign->fitter.error);
    double *weights = tg_take(&scratch, values.rows), t[TG_MAX_INPUTS];
    tg_matrix system = tg_blank(&scratch, moved, moved, false),
              misses = tg_blank(&scratch, moved, width, false);
    for (size_t member = 0, row = 0; member < values.rows; member++) {
        if (!moves[member])
            continue;
        tg_point_to_unit(&region->box, tg_pool_point(&task->campaign->pool, region->nodes.items[member]), t);
        tg_cardinal_weights(&region->set, survey->poly.terms, t, weights);
        for (size_t other = 0, column = 0; other < values.rows; other++)
            if (moves[other])
                TG_AT(system, row, column++) = weights[other];
        weights[member] -= 1;
        tg_multiply(&TG_AT(misses, row++, 0), weights, values.x, 1, values.rows, width);
    }
    tg_matrix changes = tg_solve(&scratch, system, misses);
    for (size_t member = 0, row = 0; member < values.rows; member++)
        if (moves[member])
            tg_combine(&TG_AT(values, member, 0), 1, &TG_AT(values, member, 0), -1, &TG_AT(changes, row++, 0),
                       width);
    return TG_OK;
}

static void measure_checks(const surveyor *task, tg_scratch scratch) {
    tg_survey *survey = task->survey;
    tg_matrix rows = survey->tangents.rows;
    size_t nodes = task->region->nodes.count, checks = rows.rows - nodes;
    double *predicted = tg_take(&scratch, rows.columns), t[TG_MAX_INPUTS];
    for (size_t i = 0; i < checks; i++) {
        tg_point_to_unit(&task->region->box, tg_point_of(&task->campaign->fitter, &task->subset, nodes + i),
                         t);
        tg_poly_reduced(&survey->poly, t, TG_NO_INPUT, predicted, scratch);
        survey->errors[i] = tg_gap(predicted, &TG_AT(rows, nodes + i, 0), rows.columns);
        survey->largest = tg_worse(survey->largest, survey->errors[i]);
    }
    survey->rms = checks ? tg_norm(survey->errors, checks) / sqrt((double)checks) : 0;
    for (size_t row = 0; row < rows.rows; row++)
        survey->variation =
            fmax(survey->variation, tg_gap(&TG_AT(rows, row, 0), survey->poly.data, rows.columns));
}

static tg_status interpolate(const surveyor *task, const double *base) {
    tg_fitter *fitter = &task->campaign->fitter;
    tg_survey *survey = task->survey;
    const tg_lower_set *set = &task->region->set;
    tg_arena_free(&survey->arena);
    *survey = (tg_survey){.samples = survey->samples};
    TG_TRY(tg_pull_samples(fitter, &survey->arena, &task->subset, base, &survey->tangents));
    size_t width = survey->tangents.rows.columns;
    tg_matrix rows =
        tg_view(tg_clone(&survey->arena, survey->tangents.rows.x, set->count * width), set->count, width);
    survey->surpluses = tg_doubles(&survey->arena, set->count);
    survey->errors = tg_doubles(&survey->arena, task->region->checks.count);
    TG_TRY(tg_sparse_poly(&survey->arena, set, rows, &survey->poly, fitter->error));
    tg_scratch scratch = tg_scratch_new(&survey->arena, tg_poly_scratch(&survey->poly) + tg_padded(width));
    if (survey->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    TG_TRY(undo_moves(task, rows));
    tg_to_surpluses(set, rows);
    for (size_t member = 0; member < set->count; member++)
        survey->surpluses[member] = tg_norm(&TG_AT(rows, member, 0), width);
    size_t newest = 1 + set->count / 6;
    survey->newest = tg_view(tg_clone(&survey->arena, &TG_AT(rows, set->count - newest, 0), newest * width),
                             newest, width);
    if (!survey->newest.x)
        return TG_OUT_OF_MEMORY(fitter->error);
    tg_surpluses_to_chebyshev(set, rows);
    measure_checks(task, scratch);
    survey->torn_input = find_torn_input(fitter, set, &survey->tangents);
    return TG_OK;
}

static tg_status score_base(void *context, const double *base, double *score) {
    const surveyor *task = context;
    const tg_survey *survey = task->survey;
    TG_TRY(interpolate(task, base));
    double lipschitz = tg_farthest_lipschitz(&task->campaign->fitter, &survey->tangents, 0);
    *score = survey->torn_input != TG_NO_INPUT
                 ? INFINITY
                 : fmin(lipschitz * (survey->rms + survey->tangents.noise), 1e300);
    return TG_OK;
}

/* The rounding that the samples carry, and by how much the interpolant can amplify it. */
static tg_status weigh_noise(const surveyor *task) {
    tg_survey *survey = task->survey;
    const tg_lower_set *set = &task->region->set;
    double *weights = tg_doubles(&survey->arena, set->count), t[TG_MAX_INPUTS];
    if (!weights)
        return TG_OUT_OF_MEMORY(task->campaign->fitter.error);
    survey->noise = survey->tangents.noise;
    for (size_t member = 1; member < set->count; member++) {
        double size = tg_norm(survey->poly.data + member * survey->poly.width, survey->poly.width);
        for (size_t i = 0; i < set->inputs; i++)
            survey->noise += size * tg_rungs(set, member)[i].degree * tg_input_blur(&task->region->box, i);
    }
    tg_random random = {0};
    survey->lebesgue = 1;
    for (size_t probe = 0; probe < LEBESGUE_PROBES; probe++) {
        tg_chebyshev_random(&random, set->inputs, t);
        for (size_t i = 0; i < set->inputs && probe % 3 == 0; i++)
            t[i] = copysign(1, t[i]);
        tg_cardinal_weights(set, survey->poly.terms, t, weights);
        double sum = 0;
        for (size_t member = 0; member < set->count; member++)
            sum += fabs(weights[member]);
        survey->lebesgue = fmax(survey->lebesgue, 1.5 * sum); /* A few probes fall short of the largest. */
    }
    return TG_OK;
}

static tg_status survey_samples(const surveyor *task, bool new_base) {
    tg_fitter *fitter = &task->campaign->fitter;
    tg_region *region = task->region;
    tg_base_rule rule = fitter->options->base_rule;
    if (!region->base && !(region->base = tg_allocate(fitter->manifold->shape.size, sizeof(double))))
        return TG_OUT_OF_MEMORY(fitter->error);
    tg_status status = new_base ? TG_OUTSIDE_CHART : interpolate(task, region->base);
    if (tg_is_out_of_reach(status) || (status == TG_OK && task->survey->torn_input != TG_NO_INPUT)) {
        TG_TRY(tg_choose_base(fitter, &task->subset,
                              rule == TG_BASE_GIVEN && !region->is_domain ? TG_BASE_AUTO : rule,
                              &(tg_judge){score_base, (void *)task}, region->base));
        status = interpolate(task, region->base);
    }
    TG_TRY(status);
    TG_TRY(weigh_noise(task));
    return tg_frontier_begin(&task->survey->frontier, &region->set, task->survey->surpluses,
                             4 * task->survey->noise)
               ? TG_OK
               : TG_OUT_OF_MEMORY(fitter->error);
}

tg_status tg_survey_region(tg_campaign *campaign, tg_region *region, bool new_base, tg_survey *survey) {
    *survey = (tg_survey){0};
    tg_prune_checks(campaign, region);
    size_t nodes = region->nodes.count, count = nodes + region->checks.count;
    tg_fitter *fitter = &campaign->fitter;
    if (!(survey->samples = tg_allocate(count, sizeof(size_t))))
        return TG_OUT_OF_MEMORY(fitter->error);
    /* Only this region's rounding counts here: that of values far away may be much coarser. */
    fitter->repairs = (tg_repairs){0};
    for (size_t i = 0; i < count; i++) {
        size_t index = survey->samples[i] =
            i < nodes ? region->nodes.items[i] : region->checks.items[i - nodes];
        tg_note_repair(&fitter->repairs, &campaign->pool.entries[index].repair, index);
        tg_note_repair(&fitter->fitted->repairs, &campaign->pool.entries[index].repair, index);
    }
    return survey_samples(
        &(surveyor){campaign, region, survey, {&campaign->pool.samples, survey->samples, count}}, new_base);
}

void tg_survey_free(tg_survey *survey) {
    free(survey->samples);
    tg_frontier_free(&survey->frontier);
    tg_arena_free(&survey->arena);
}
