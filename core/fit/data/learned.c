/* One patch takes as many rows as a lesson does, or any number if few terms leave only noise. Otherwise, and
   where the image leaves the chart, the box is halved. So time grows in proportion to the rows. */
#include "core/fit/data/learned.h"

#include "core/fit/learn/draft.h"
#include "core/fit/learn/margins.h"
#include "core/fit/learn/neighbours.h"
#include "core/fit/learn/review.h"
#include "core/fit/parallel.h"
#include "core/fit/patch.h"

/* A large cell is first judged on this many rows. Few terms will do if they determine under half as many. */
enum { TRIAL_ROWS = 800, FEW_TERMS = TRIAL_ROWS / 2 };

enum { PROBES = 2400, FEWEST_TO_SPLIT = 3 };

/* Of a cell's sites, what each half has of the other's. Each halving adds twice that to the work. */
static const double SHARED_SITES = 0.025;

/* Misses within this factor of rounding are rounding. */
static const double ROUNDING_REACH = 30;

/* Neighbours' misses that correlate by more than this hold something other than noise. */
static const double LARGEST_CORRELATION = 0.1;

/* Without a tolerance, dropped terms may come to this share of the typical miss. */
static const double DROPPED_SHARE = 0.15;

/* With one, of what it leaves beside this quantile of the misses. */
static const double TOLERATED_QUANTILE = 0.995, SHARE_OF_THE_ROOM = 0.9;

/* An interpolant comes within the first share of the longest tangent of each run, and is nowhere expected to
   be off by more than the second. */
static const double PASSING_SHARE = 1e-9, WIDEST_SWING = 3;

typedef struct {
    tg_data_fit fit;
    tg_site_list sites;
    tg_box box, owned; /* its errors are recorded where no other cell owns the sites */
    bool is_domain;
    size_t budget;
    tg_branch *branch;
    tg_learner learner;
} cell;

typedef struct {
    tg_arena arena;
    tg_subset firsts;     /* one row of each site */
    tg_tangents tangents; /* of the sites, each the mean of its rows */
    double scatter;       /* the farthest that a row lies from that mean */
    tg_training training;
    tg_lesson lesson;
    tg_draft draft;
} attempt;

static tg_status pull_sites(cell *own, attempt *now) {
    tg_fitter *fitter = own->fit.fitter;
    const tg_sites *sites = &own->fit.sites;
    tg_subset rows = tg_rows_of_sites(&now->arena, sites, &own->sites);
    size_t count = own->sites.count, *firsts = tg_arena_take(&now->arena, count, sizeof *firsts);
    double *base = tg_doubles(&now->arena, fitter->manifold->shape.size);
    if (now->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    for (size_t i = 0; i < count; i++)
        firsts[i] = sites->rows[sites->starts[own->sites.sites[i]]];
    now->firsts = (tg_subset){sites->samples, firsts, count};
    TG_TRY(tg_review_base(fitter, &own->learner, &own->box, own->is_domain, &now->firsts, base));
    TG_TRY(tg_pull_samples(fitter, &now->arena, &rows, base, &now->tangents));
    tg_matrix means = tg_site_means(&now->arena, sites, &own->sites, now->tangents.rows);
    for (size_t i = 0, row = 0, farthest = now->tangents.farthest; means.x && i < count; i++) {
        size_t first = row;
        for (size_t end = row + tg_rows_at(sites, own->sites.sites[i]); row < end; row++) {
            now->scatter = fmax(
                now->scatter, tg_gap(&TG_AT(now->tangents.rows, row, 0), &TG_AT(means, i, 0), means.columns));
            now->tangents.farthest = row == farthest ? i : now->tangents.farthest;
        }
        TG_TRY(tg_check_repeats(fitter, &now->tangents, now->scatter, first, row - 1));
    }
    now->tangents.rows = means;
    now->tangents.subset = now->firsts;
    now->training = tg_training_of(fitter, &now->arena, &now->tangents);
    now->training.is_exact = fitter->options->interpolates;
    return now->arena.failed ? TG_OUT_OF_MEMORY(fitter->error) : TG_OK;
}

/* What the tolerance leaves, in the tangent space; negative if the misses do not meet it. */
static double room_in_tolerance(const tg_fitter *fitter, attempt *now) {
    tg_matrix misses = now->lesson.posterior.misses;
    double *sizes = tg_doubles(&now->arena, misses.rows);
    if (!sizes || fitter->options->tolerance == 0)
        return -1;
    for (size_t row = 0; row < misses.rows; row++)
        sizes[row] = now->lesson.scale * tg_norm(&TG_AT(misses, row, 0), misses.columns);
    return fitter->options->tolerance / tg_farthest_lipschitz(fitter, &now->tangents, 0) - now->scatter -
           tg_select(sizes, misses.rows, (size_t)(TOLERATED_QUANTILE * (double)misses.rows));
}

/* The sites are in an order that keeps neighbours together. */
static bool leaves_only_noise(const tg_lesson *lesson) {
    tg_matrix misses = lesson->posterior.misses;
    double lagged = tg_dot(misses.x, misses.x + misses.columns, tg_entries(misses) - misses.columns);
    return tg_typical_miss(lesson) <= ROUNDING_REACH * lesson->rounding ||
           (lagged <= LARGEST_CORRELATION * pow(tg_frobenius(misses), 2) &&
            tg_degrees_of_freedom(lesson) < 2 * FEW_TERMS);
}

static tg_status record_errors(cell *own, attempt *now, const double *dropped) {
    tg_fitter *fitter = own->fit.fitter;
    const tg_posterior *posterior = &now->lesson.posterior;
    size_t width = posterior->misses.columns;
    double *reduced = tg_doubles(&now->arena, width),
           *predicted = tg_doubles(&now->arena, fitter->manifold->tangent_size);
    if (now->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    for (size_t i = 0; i < own->sites.count; i++) {
        if (!tg_is_inside(&own->owned, tg_site_point(&own->fit.sites, own->sites.sites[i])))
            continue;
        tg_combine(reduced, 1, &TG_AT(now->tangents.rows, i, 0), -now->lesson.scale,
                   &TG_AT(posterior->misses, i, 0), width);
        tg_combine(reduced, 1, reduced, -1, dropped + i * width, width);
        tg_unreduce(&now->tangents, reduced, predicted);
        TG_TRY(tg_record_errors(&own->fit, &now->tangents.chart, own->sites.sites[i], predicted,
                                posterior->noise / posterior->doubts[i]));
    }
    return TG_OK;
}

/* One polynomial can pass through noisy runs only by swinging, and through very many not at all. */
static tg_status check_passing(const cell *own, const attempt *now) {
    tg_fitter *fitter = own->fit.fitter;
    const tg_patch *patch = &own->branch->patch;
    tg_measured gaps = {0};
    tg_draft made = {.patch = *patch};
    made.patch.spread = NULL;
    TG_TRY(tg_test_draft(fitter, &made, &now->firsts, &gaps));
    double radius = now->tangents.radius, rounding = ROUNDING_REACH * now->lesson.rounding;
    if (gaps.tangent <= fmax(PASSING_SHARE * radius, rounding) &&
        now->draft.peak <= WIDEST_SWING * radius + rounding)
        return TG_OK;
    return TG_FAIL_AT(
        fitter->error, TG_INVALID, "interpolate",
        "with several inputs it needs samples of a smooth function, and these are too noisy or too rough to "
        "pass through without ringing; leave it out to average them");
}

static tg_status accept(cell *own, attempt *now, bool is_torn) {
    tg_fitter *fitter = own->fit.fitter;
    tg_outlook outlook;
    tg_probing probing = {.probes = PROBES, .is_linear = !fitter->options->has_scales};
    TG_TRY(tg_look_out(&now->arena, &now->lesson, &probing, &(tg_random){fitter->options->seed}, &outlook,
                       fitter->error));
    TG_TRY(tg_doubt_the_voids(&now->lesson, &outlook, fitter->error));
    TG_TRY(tg_make_draft(fitter, &now->tangents, &now->lesson, &outlook, TG_DATA_MARGIN, &now->draft));
    tg_accuracy accuracy = now->draft.patch.accuracy;
    accuracy.parts.interpolation += TG_MISS_MARGIN * now->scatter;
    if (is_torn || own->sites.count < TG_FEWEST_FOR_A_BOUND)
        tg_withhold_bound(&accuracy);
    else
        tg_expect_validation(&accuracy, tg_typical_miss(&now->lesson), now->tangents.radius);
    accuracy.is_torn = is_torn;
    if (is_torn)
        tg_warn_of_tear(fitter);
    double negligible = now->training.is_exact ? 0
                                               : fmax(DROPPED_SHARE * tg_typical_miss(&now->lesson),
                                                      SHARE_OF_THE_ROOM * room_in_tolerance(fitter, now));
    double *dropped = tg_doubles(&now->arena, tg_entries(now->tangents.rows));
    if (now->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    TG_TRY(tg_finish_draft(fitter, &now->draft, &accuracy, negligible, dropped, own->branch));
    if (now->training.is_exact && !is_torn)
        TG_TRY(check_passing(own, now));
    tg_note_covered(&own->fit, own->sites.count);
    return record_errors(own, now, dropped);
}

/* Makes the cell a patch; or if it may be split and should be, says in which input. */
static tg_status try_whole(cell *own, attempt *now, bool may_split, size_t *input) {
    tg_fitter *fitter = own->fit.fitter;
    TG_TRY(pull_sites(own, now));
    if (own->is_domain)
        TG_TRY(tg_review_scales(fitter, &own->learner, &now->training, &own->box));
    bool is_large = may_split && own->sites.count > TG_MOST_RUNS_AT_ONCE, is_torn = false, suffices = true;
    if (is_large) {
        tg_training some = tg_some_of(&now->arena, &now->training, TRIAL_ROWS);
        TG_TRY(some.x.x ? tg_learn(fitter, &own->learner, &own->box, &some, 0, &now->lesson)
                        : TG_OUT_OF_MEMORY(fitter->error));
        suffices = !now->training.is_exact &&
                   (tg_degrees_of_freedom(&now->lesson) < FEW_TERMS || room_in_tolerance(fitter, now) >= 0);
    }
    if (suffices) {
        tg_arena_free(&now->lesson.arena);
        TG_TRY(tg_learn(fitter, &own->learner, &own->box, &now->training, TG_SPARE_DRAWS, &now->lesson));
        TG_TRY(tg_look_for_tear(fitter, &now->tangents, &now->lesson, &is_torn));
        suffices = !is_large || leaves_only_noise(&now->lesson) || room_in_tolerance(fitter, now) >= 0;
    }
    if (!may_split || (suffices && !is_torn))
        return accept(own, now, is_torn);
    tg_input_profile profile = tg_profile_inputs(&now->lesson);
    *input = is_torn ? tg_longest_input(fitter, &own->box, &now->firsts)
                     : tg_index_of_max(profile.unresolved, own->box.inputs);
    return TG_OK;
}

static tg_status cover(cell *own);

static tg_status cover_half(tg_fitter *fitter, void *halves, size_t side) {
    cell *half = (cell *)halves + side;
    half->fit.fitter = fitter;
    return cover(half);
}

static tg_status cover_halves(cell *own, const tg_cut *cut) {
    tg_fitter *fitter = own->fit.fitter;
    TG_TRY(tg_fork(own->branch, *cut, fitter->error));
    cell *halves = tg_allocate(2, sizeof *halves);
    if (!halves)
        return TG_OUT_OF_MEMORY(fitter->error);
    tg_split_box(&own->box, cut, &halves[0].box, &halves[1].box);
    tg_split_cell(&own->owned, cut, &halves[0].owned, &halves[1].owned);
    for (size_t side = 0; side < 2; side++) {
        cell *half = &halves[side];
        half->fit = own->fit;
        half->sites = tg_sites_near(&own->fit.sites, &own->sites, &half->box, 0);
        half->budget = (own->budget + side) / 2;
        half->branch = side ? own->branch->above : own->branch->below;
        tg_learner_begin_within(&half->learner, &half->box, &own->learner);
    }
    tg_status status = halves[0].sites.sites && halves[1].sites.sites
                           ? tg_in_parallel(fitter, 2, cover_half, halves)
                           : TG_OUT_OF_MEMORY(fitter->error);
    free(halves[0].sites.sites);
    free(halves[1].sites.sites);
    free(halves);
    return status;
}

static tg_status attempt_whole(cell *own, bool may_split, size_t *input) {
    attempt *now = tg_allocate(1, sizeof *now);
    if (!now)
        return TG_OUT_OF_MEMORY(own->fit.fitter->error);
    *input = TG_NO_INPUT;
    tg_status status = try_whole(own, now, may_split, input);
    if (may_split && tg_is_out_of_reach(status)) {
        *input = tg_longest_input(own->fit.fitter, &own->box, &now->firsts);
        status = TG_OK;
    }
    tg_arena_free(&now->arena);
    tg_arena_free(&now->lesson.arena);
    tg_arena_free(&now->draft.arena);
    free(now);
    return status;
}

static tg_status cover(cell *own) {
    size_t input, inputs = own->box.inputs;
    TG_TRY(attempt_whole(own, own->budget >= 2 && own->sites.count >= FEWEST_TO_SPLIT, &input));
    for (size_t shift = 0; input != TG_NO_INPUT && shift < inputs; shift++) {
        tg_cut cut;
        TG_TRY(
            tg_median_cut(&own->fit, &own->sites, &own->box, (input + shift) % inputs, SHARED_SITES, &cut));
        if (!isnan(cut.at))
            return cover_halves(own, &cut);
    }
    return input == TG_NO_INPUT ? TG_OK : attempt_whole(own, false, &input);
}

tg_status tg_learn_data(tg_data_fit *fit, const tg_site_list *all, size_t budget, tg_box *domain,
                        tg_branch *root) {
    cell *whole = tg_allocate(1, sizeof *whole);
    if (!whole)
        return TG_OUT_OF_MEMORY(fit->fitter->error);
    *whole = (cell){.fit = *fit,
                    .sites = *all,
                    .box = *domain,
                    .owned = *domain,
                    .is_domain = true,
                    .budget = budget,
                    .branch = root};
    tg_learner_begin(&whole->learner, domain);
    tg_status status = cover(whole);
    *domain = whole->box;
    free(whole);
    return status;
}
