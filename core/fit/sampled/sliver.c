/* A sliver answers as the side below it does on their common face. Its bound is the farthest that the answers
   of either side lie from its own, which covers the jump whichever side a point is on. */
#include "core/fit/sampled/sliver.h"

#include "core/bound/report.h"
#include "core/bound/search.h"
#include "core/bound/validate.h"
#include "core/fit/base_point.h"
#include "core/fit/learn/margins.h"
#include "core/fit/learn/review.h"
#include "core/fit/patch.h"

enum { PROBES_PER_INPUT = 64, MOST_COPIED = 400 };

/* Of the bound, what dropped terms may add. */
static const double DROPPED_SHARE = 0.02;

typedef struct {
    tg_fitter *fitter;
    const tg_region *sliver, *sides[2];
    size_t input;
    tg_arena arena;
    tg_learner learner;
    tg_lesson lesson;
    tg_draft draft;
    double *own, *other, *tangent;
    tg_scratch scratch;
} probing;

static void answer(const probing *probe, const tg_patch *patch, const double *x, double *value) {
    double t[TG_MAX_INPUTS];
    tg_point_to_unit(&patch->box, x, t);
    tg_poly_evaluate(&patch->poly, t, probe->tangent, probe->scratch);
    tg_push(&(tg_chart_at){probe->fitter->manifold, probe->fitter->options->chart, patch->frame},
            probe->tangent, value, probe->scratch);
}

/* At the point of that side's face that lies beside x. Returns the side's bound; NAN if it has none. */
static double answer_of_side(const probing *probe, size_t side, const double *x, double *value) {
    const tg_region *region = probe->sides[side];
    double face[TG_MAX_INPUTS];
    tg_copy(face, x, region->box.inputs);
    face[probe->input] = side ? region->box.low[probe->input] : region->box.high[probe->input];
    while (region->state == TG_DIVIDED)
        region = face[region->cut.input] < region->cut.at ? region->below : region->above;
    answer(probe, &region->leaf.patch, face, value);
    return tg_report_patch(probe->fitter->options->chart, &region->leaf.patch.accuracy).bound;
}

static double reach_at(void *context, const double *t) {
    const probing *probe = context;
    double x[TG_MAX_INPUTS], farthest = 0;
    tg_point_from_unit(&probe->sliver->box, t, x);
    answer(probe, &probe->draft.patch, x, probe->own);
    for (size_t side = 0; side < 2; side++) {
        double bound = answer_of_side(probe, side, x, probe->other), distance = INFINITY;
        tg_error ignored;
        tg_distance(probe->fitter->manifold, probe->own, probe->other, &distance, probe->scratch, &ignored);
        farthest = tg_worse(farthest, distance + bound);
    }
    return farthest;
}

/* Learns the side below from that many of its answers, which cost no run. */
static tg_status copy_side(probing *probe, size_t count) {
    tg_fitter *fitter = probe->fitter;
    const tg_box *box = &probe->sliver->box;
    size_t size = fitter->manifold->shape.size;
    tg_samples copied = {count, tg_doubles(&probe->arena, count * box->inputs),
                         tg_doubles(&probe->arena, count * size)};
    if (probe->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    tg_random random = {0};
    for (size_t i = 0; i < count; i++) {
        double *x = copied.points + i * box->inputs;
        tg_chebyshev_random(&random, box->inputs, x);
        tg_point_from_unit(box, x, x);
        answer_of_side(probe, 0, x, copied.values + i * size);
    }
    tg_subset all = {&copied, NULL, count};
    tg_tangents tangents;
    tg_outlook outlook;
    TG_TRY(tg_admit_values(fitter->manifold, copied.values, count, INFINITY, fitter->error));
    TG_TRY(tg_choose_base(fitter, &all, TG_BASE_AUTO, NULL, probe->own));
    TG_TRY(tg_pull_samples(fitter, &probe->arena, &all, probe->own, &tangents));
    tg_training training = tg_training_of(fitter, &probe->arena, &tangents);
    if (!training.x.x)
        return TG_OUT_OF_MEMORY(fitter->error);
    tg_learner_begin(&probe->learner, box);
    TG_TRY(tg_learn(fitter, &probe->learner, box, &training, TG_SPARE_DRAWS, &probe->lesson));
    TG_TRY(tg_look_out(&probe->arena, &probe->lesson, &(tg_probing){.probes = MOST_COPIED}, &random, &outlook,
                       fitter->error));
    return tg_make_draft(fitter, &tangents, &probe->lesson, &outlook, TG_DATA_MARGIN, &probe->draft);
}

static size_t largest_scratch(const tg_manifold *manifold, const tg_region *region) {
    return region->state == TG_DIVIDED
               ? tg_max(largest_scratch(manifold, region->below), largest_scratch(manifold, region->above))
               : tg_measure_scratch(manifold, &region->leaf.patch);
}

static tg_status fill(probing *probe, tg_branch *leaf) {
    tg_fitter *fitter = probe->fitter;
    const tg_manifold *manifold = fitter->manifold;
    const tg_box *box = &probe->sliver->box;
    size_t room =
        tg_max(largest_scratch(manifold, probe->sides[0]), largest_scratch(manifold, probe->sides[1]));
    probe->own = tg_doubles(&probe->arena, manifold->shape.size);
    probe->other = tg_doubles(&probe->arena, manifold->shape.size);
    probe->tangent = tg_doubles(&probe->arena, manifold->tangent_size);
    probe->scratch = tg_scratch_new(&probe->arena, room);
    if (probe->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    tg_status status = copy_side(probe, tg_min(1 + PROBES_PER_INPUT * (box->inputs - 1), MOST_COPIED));
    TG_TRY(tg_is_out_of_reach(status) ? copy_side(probe, 1) : status);
    probe->scratch =
        tg_scratch_new(&probe->arena, tg_max(room, tg_measure_scratch(manifold, &probe->draft.patch)));
    if (probe->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    double t[TG_MAX_INPUTS];
    double reach = tg_maximize(
        &(tg_search){box->inputs, reach_at, probe, PROBES_PER_INPUT * box->inputs, 2, 1e-2, 0}, t);
    tg_accuracy accuracy = {.evidence = TG_ESTIMATED,
                            .parts.interpolation = TG_SEARCH_MARGIN * reach,
                            .spread = 1,
                            .lebesgue = 1,
                            .variation = reach,
                            .decay = NAN};
    if (!isfinite(reach))
        tg_withhold_bound(&accuracy);
    return tg_finish_draft(fitter, &probe->draft, &accuracy, DROPPED_SHARE * accuracy.parts.interpolation,
                           NULL, leaf);
}

tg_status tg_fill_slivers(tg_campaign *campaign, tg_region *region) {
    if (region->state != TG_DIVIDED)
        return TG_OK;
    TG_TRY(tg_fill_slivers(campaign, region->below));
    tg_region *rest = region->above;
    if (rest->state != TG_DIVIDED || rest->below->state != TG_SLIVER)
        return tg_fill_slivers(campaign, rest);
    TG_TRY(tg_fill_slivers(campaign, rest->above));
    probing *probe = tg_allocate(1, sizeof *probe);
    if (!probe)
        return TG_OUT_OF_MEMORY(campaign->fitter.error);
    *probe = (probing){&campaign->fitter, rest->below, {region->below, rest->above}, region->cut.input};
    tg_status status = fill(probe, &rest->below->leaf);
    tg_arena_free(&probe->arena);
    tg_arena_free(&probe->lesson.arena);
    tg_arena_free(&probe->draft.arena);
    free(probe);
    return status;
}
