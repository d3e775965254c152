#include "core/fit/sampled/act.h"

#include "core/fit/base_point.h"
#include "core/fit/learn/neighbours.h"
#include "core/fit/sampled/lattice.h"
#include "core/fit/sampled/repeat.h"
#include "core/fit/sampled/settle.h"
#include "core/fit/sampled/study.h"
#include "core/fit/sampled/suspect.h"

/* For a tolerance, one run in this many is placed at random, where the doubts may be mistaken. */
enum { RANDOM_RUNS = 8 };

/* A zoom follows roughness down to this share of the tolerance, or without one of the error. */
static const double NEGLIGIBLE_ROUGHNESS = 0.01, NEGLIGIBLE_WITH_A_BUDGET = 1e-6;

/* Nearer an end than this, in the cube, a kink is not cut at but approached: by an eighth of the box. */
static const double NEAR_AN_END = 0.99, TOWARD_AN_END = 0.75;

/* Each side of a cut reaches this share of the shorter one into the other. It costs about as large a share of
   the runs; with much less, the blend would be steep enough to show in the Jacobian. */
static const double OVERLAP = 0.04;

/* A box is not split once rounding blurs this share of it, or it is this share of the domain. */
static const double LARGEST_BLUR = 1e-5, NARROWEST_SHARE = 1e-30;

/* The floor is worth splitting for if this many halvings would bring it within the tolerance, and
   the chart stretches enough for them to. */
static const double MOST_HALVINGS_FOR_THE_FLOOR = 4, NOTABLE_STRETCH = 2;

typedef struct {
    tg_campaign *campaign;
    tg_region *region;
    tg_study study;
    tg_input_profile profile;
    tg_situation situation;
} turn;

static tg_zoom_setting zoom_setting(const turn *now) {
    return (tg_zoom_setting){&now->campaign->fitter, &now->campaign->pool, &now->region->box,
                             &now->region->random, &now->region->requested};
}

static size_t longest_input(const turn *now) {
    tg_subset runs = tg_listed(&now->campaign->pool, &now->study.rows);
    return tg_longest_input(&now->campaign->fitter, &now->region->box, &runs);
}

static size_t hardest_input(const turn *now) {
    return tg_index_of_max(now->profile.unresolved, now->region->box.inputs);
}

static tg_status sample(turn *now, size_t count) {
    tg_outlook *outlook = &now->study.outlook;
    const tg_fitter *fitter = &now->campaign->fitter;
    bool has_tolerance = fitter->options->tolerance > 0;
    size_t *picks = tg_arena_take(&now->study.arena, count, sizeof *picks),
           aimed = has_tolerance ? count - count / RANDOM_RUNS : count;
    if (!picks)
        return TG_OUT_OF_MEMORY(fitter->error);
    TG_TRY(tg_pick_probes(outlook, has_tolerance ? TG_LEAST_MAXIMUM : TG_LEAST_MEAN_SQUARE, aimed, picks,
                          fitter->error));
    for (size_t i = 0; i < count; i++)
        TG_TRY(tg_ask_for_run(now->campaign, now->region,
                              &TG_AT(outlook->t, i < aimed ? picks[i] : i - aimed, 0)));
    /* Some picks may have been run already; uniform probes have not, unless the box holds few doubles. */
    for (size_t i = outlook->uniform; i-- > 0 && now->region->requested.count < count;)
        TG_TRY(tg_ask_for_run(now->campaign, now->region, &TG_AT(outlook->t, i, 0)));
    return now->region->requested.count > 0 ? TG_OK : tg_settle(now->campaign, now->region, TG_SINGULAR);
}

/* The errors of the two methods follow different trends, so each has its own marks. */
static void stop_interpolating(tg_region *region) {
    region->lattice.nodes.count = region->history.count = 0;
    tg_learner_begin(&region->learner, &region->box);
}

static tg_status interpolate(turn *now, size_t count) {
    tg_region *region = now->region;
    size_t before = region->lattice.nodes.count;
    region->history.count = before ? region->history.count : 0;
    region->history.has_interpolated = true;
    TG_TRY(tg_extend_lattice(now->campaign, region, count));
    if (region->lattice.nodes.count == before)
        stop_interpolating(region);
    return TG_OK;
}

static tg_status zoom(turn *now) {
    tg_region *region = now->region;
    const tg_lesson *lesson = &now->study.lesson;
    tg_zoom_setting setting = zoom_setting(now);
    tg_suspect suspect;
    TG_TRY(tg_find_suspect(lesson, region->zoomed_inputs, !region->zoomed_at_a_step, &suspect,
                           setting.fitter->error));
    region->zoomed_at_a_step = suspect.is_step;
    region->history.zoomed_at = now->situation.runs;
    region->zoomed_inputs |= (uint64_t)1 << suspect.input;
    return tg_begin_zoom(&region->zoom, &setting, &TG_AT(lesson->runs.t, suspect.row, 0), suspect.input,
                         suspect.degree);
}

static tg_status listen(turn *now) {
    const tg_lesson *lesson = &now->study.lesson;
    tg_zoom_setting setting = zoom_setting(now);
    now->region->history.listened_at = now->situation.runs;
    return tg_begin_listening(&now->region->zoom, &setting,
                              tg_index_of_max(now->profile.influence, lesson->box.inputs),
                              tg_typical_miss(lesson) / 2, lesson->scale);
}

static bool is_too_narrow(const turn *now, size_t input) {
    const tg_box *box = &now->region->box;
    return tg_input_blur(box, input) > LARGEST_BLUR ||
           tg_box_span(box, input) < NARROWEST_SHARE * tg_box_span(&now->campaign->root->box, input);
}

/* The sides overlap by up to `reach`. With `beyond` above `at`, what lies between the two becomes a sliver.
 */
static tg_status divide(turn *now, size_t input, double at, double reach, double beyond) {
    tg_campaign *campaign = now->campaign;
    tg_region *region = now->region;
    tg_box below, above, sliver;
    if (is_too_narrow(now, input) && region->latest)
        return tg_settle(campaign, region, TG_SINGULAR);
    region->cut = tg_cut_at(&region->box, input, at, reach, OVERLAP);
    tg_split_box(&region->box, &region->cut, &below, &above);
    region->state = TG_DIVIDED;
    campaign->patches++;
    TG_TRY(tg_open_region(campaign, region, &below, &region->below));
    if (beyond == at)
        return tg_open_region(campaign, region, &above, &region->above);
    tg_region *rest = region->above = tg_new_region(&above, TG_DIVIDED);
    if (!rest)
        return TG_OUT_OF_MEMORY(campaign->fitter.error);
    rest->cut = tg_cut_at(&above, input, beyond, 0, OVERLAP);
    tg_split_box(&above, &rest->cut, &sliver, &above);
    if (!(rest->below = tg_new_region(&sliver, TG_SLIVER)))
        return TG_OUT_OF_MEMORY(campaign->fitter.error);
    campaign->patches++;
    return tg_open_region(campaign, region, &above, &rest->above);
}

static tg_status halve(turn *now, size_t input) {
    double at = tg_from_unit(&now->region->box, input, 0);
    return divide(now, input, at, INFINITY, at);
}

/* A kink that crosses the box at a slant is not removed by a cut through one of its points, so each input
   gets one such cut, and is halved after that. */
static tg_status cut(turn *now) {
    tg_region *region = now->region;
    const tg_box *box = &region->box;
    size_t input = region->zoom.input;
    double at = region->zoom.x[input], t = tg_to_unit(box, input, at);
    if (now->situation.finding == TG_JUMP && box->low[input] < at && region->zoom.beyond < box->high[input])
        return divide(now, input, at, 0, region->zoom.beyond);
    if (fabs(t) >= NEAR_AN_END) {
        at = tg_from_unit(box, input, copysign(TOWARD_AN_END, t));
        return divide(now, input, at, INFINITY, at);
    }
    if (box->inputs > 1 && region->kink_cuts >> input & 1)
        return halve(now, input);
    region->kink_cuts |= (uint64_t)1 << input;
    /* A narrow feature is cheapest at the very end of a box, so the sides share only its middle. */
    return divide(now, input, at, now->situation.finding == TG_NARROW_FEATURE ? region->zoom.width : 0, at);
}

static tg_ending bar_to_splitting(const turn *now) {
    const tg_campaign *campaign = now->campaign;
    size_t inputs = now->region->box.inputs, first = tg_usual_first_batch(inputs);
    if (campaign->patches + (now->situation.finding == TG_JUMP) >= campaign->most_patches)
        return TG_OUT_OF_PATCHES;
    return tg_runs_left(campaign) < 2 * first ? TG_OUT_OF_RUNS : TG_NOT_ENDED;
}

/* The chart's constant on the runs in one half of the box, from their own middle. */
static tg_status stretch_of_half(turn *now, size_t input, bool upper, double *lipschitz) {
    tg_fitter *fitter = &now->campaign->fitter;
    const tg_study *study = &now->study;
    size_t *rows = tg_arena_take(&now->study.arena, study->rows.count, sizeof *rows), count = 0;
    double *base = tg_doubles(&now->study.arena, fitter->manifold->shape.size);
    if (now->study.arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    for (size_t row = 0; row < study->rows.count; row++)
        if ((TG_AT(study->lesson.runs.t, row, input) > 0) == upper)
            rows[count++] = study->rows.items[row];
    tg_subset half = {&now->campaign->pool.samples, rows, count};
    tg_tangents tangents;
    if (count == 0)
        return TG_OK;
    TG_TRY(tg_choose_base(fitter, &half, TG_BASE_AUTO, NULL, base));
    TG_TRY(tg_pull_samples(fitter, &now->study.arena, &half, base, &tangents));
    *lipschitz = fmax(*lipschitz, tg_farthest_lipschitz(fitter, &tangents, 0));
    return TG_OK;
}

/* A smaller patch stretches less, and so lets less of the rounding through. */
static tg_status weigh_halving(turn *now) {
    tg_situation *situation = &now->situation;
    double whole = now->region->latest->draft.lipschitz, half = 1;
    double excess = tg_floor_excess(situation);
    if (!(excess > 1 && whole > NOTABLE_STRETCH && situation->floor < situation->tolerance * whole))
        return TG_OK;
    size_t input = longest_input(now);
    tg_status status = stretch_of_half(now, input, false, &half);
    if (status == TG_OK)
        status = stretch_of_half(now, input, true, &half);
    situation->split_lowers_floor =
        status == TG_OK && pow(whole / half, MOST_HALVINGS_FOR_THE_FLOOR) >= excess;
    return tg_is_out_of_reach(status) ? TG_OK : status;
}

static tg_status describe(turn *now) {
    tg_region *region = now->region;
    tg_situation *situation = &now->situation;
    const tg_draft *draft = &region->latest->draft;
    const tg_accuracy *accuracy = &draft->patch.accuracy;
    double stretch = region->stretch * draft->lipschitz;
    size_t nodes = region->lattice.nodes.count;
    now->profile = tg_profile_inputs(&now->study.lesson);
    *situation = (tg_situation){
        .inputs = region->box.inputs,
        .runs = nodes ? nodes : now->study.rows.count,
        .is_interpolating = nodes > 0,
        .runs_left = tg_runs_left(now->campaign),
        .tests = now->study.tests.points,
        .degree = now->profile.degrees[hardest_input(now)],
        .freedom = tg_degrees_of_freedom(&now->study.lesson),
        .tolerance = now->campaign->fitter.options->tolerance,
        .error = tg_region_error(region),
        .vouched = stretch * region->latest->vouched,
        .floor = stretch * (accuracy->parts.rounding + accuracy->parts.input),
        .variation = stretch * accuracy->variation,
        .worst_error = now->campaign->worst_error,
        .is_torn = now->study.is_torn,
        .split_barred = bar_to_splitting(now),
        .finding = situation->finding,
        .roughness = stretch * region->zoom.size,
        .history = &region->history,
    };
    if (nodes > 0)
        return TG_OK;
    tg_question question = tg_question_to_foresee(situation);
    if (question.fall > 0 && !tg_periodic_inputs(&region->box) && region->inset == 0)
        TG_TRY(tg_foresee_runs(&region->learner.prior, &question, situation, now->campaign->fitter.error));
    return weigh_halving(now);
}

static tg_status perform(turn *now, tg_action action) {
    switch (action.verb) {
    case TG_SAMPLE:
        return sample(now, action.count);
    case TG_INTERPOLATE:
        return interpolate(now, action.count);
    case TG_REGRESS:
        stop_interpolating(now->region);
        return TG_OK;
    case TG_WAIT:
        now->region->state = TG_WAITING;
        return TG_OK;
    case TG_LISTEN:
        return listen(now);
    case TG_ZOOM:
        return zoom(now);
    case TG_CUT:
        return cut(now);
    case TG_SPLIT_LONGEST:
        return halve(now, longest_input(now));
    case TG_SPLIT_HARDEST:
        return halve(now, hardest_input(now));
    default:
        return tg_settle(now->campaign, now->region, action.ending);
    }
}

/* Leaves the situation without a finding if the zoom goes on. */
static tg_status continue_zoom(turn *now) {
    tg_region *region = now->region;
    double tolerance = now->campaign->fitter.options->tolerance;
    tg_zoom_setting setting = zoom_setting(now);
    if (region->zoom.stage == TG_NARROWING && tg_runs_left(now->campaign) < TG_ZOOM_STEP) {
        region->zoom.stage = TG_NOT_ZOOMING;
        now->situation.finding = TG_SMOOTH;
        return TG_OK;
    }
    TG_TRY(tg_zoom_step(&region->zoom, &setting, region->base,
                        tolerance > 0 ? NEGLIGIBLE_ROUGHNESS * tolerance / region->latest->draft.lipschitz
                                      : NEGLIGIBLE_WITH_A_BUDGET * region->latest->error,
                        &now->situation.finding));
    region->history.is_noisy = region->history.is_noisy || now->situation.finding == TG_NOISE;
    tg_finding finding = now->situation.finding;
    return finding == TG_NOISE || finding == TG_JUMP || finding == TG_SLANTED_JUMP
               ? tg_choose_repeat(now->campaign, region, finding != TG_NOISE, region->zoom.size)
               : TG_OK;
}

static tg_status leave_chart(turn *now, tg_status status) {
    if (!bar_to_splitting(now) && !is_too_narrow(now, longest_input(now)))
        return halve(now, longest_input(now));
    tg_error_append(
        now->campaign->fitter.error,
        ". The image leaves the chart, and `max_patches` or `max_samples` allows no further split.");
    return status;
}

static tg_status take_turn(turn *now) {
    tg_region *region = now->region;
    bool replaced, was_zooming = region->zoom.stage != TG_NOT_ZOOMING;
    TG_TRY(tg_replace_failed_runs(now->campaign, region, &replaced));
    if (was_zooming)
        TG_TRY(continue_zoom(now));
    if (replaced || region->zoom.stage != TG_NOT_ZOOMING)
        return TG_OK;
    if (tg_has_failed_nodes(&now->campaign->pool, &region->lattice))
        stop_interpolating(region);
    size_t nodes = region->lattice.nodes.count;
    tg_status status = nodes ? tg_study_lattice(now->campaign, region, &now->study)
                             : tg_study_region(now->campaign, region, !was_zooming, &now->study);
    if (nodes && tg_is_out_of_reach(status)) {
        stop_interpolating(region);
        return TG_OK;
    }
    if (status != TG_OK)
        return tg_is_out_of_reach(status) ? leave_chart(now, status) : status;
    if (now->study.tests.points > 0 || region->history.count == 0)
        tg_add_mark(&region->history, nodes ? nodes : now->study.rows.count, tg_region_error(region));
    TG_TRY(describe(now));
    tg_action action = tg_decide(&now->situation);
    TG_TRY(perform(now, action));
    if (action.verb != TG_SETTLE || region->state != TG_OPEN)
        return TG_OK;
    /* Its patch turned out to stretch more than the runs did. */
    TG_TRY(describe(now));
    now->situation.tests = 0;
    return perform(now, tg_decide(&now->situation));
}

tg_status tg_take_turn(tg_campaign *campaign, tg_region *region) {
    turn *now = tg_allocate(1, sizeof *now);
    if (!now)
        return TG_OUT_OF_MEMORY(campaign->fitter.error);
    now->campaign = campaign;
    now->region = region;
    region->state = TG_OPEN;
    tg_status status = take_turn(now);
    tg_study_free(&now->study);
    free(now);
    return status;
}
