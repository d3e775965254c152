/* The means use the manifold's default chart, which is exp wherever there is one, in place of a retraction.
   A chart with straight lines of its own, as `screw`, is used itself, so that the mean of a line lies on it.
 */
#include "core/fit/base_point.h"

#include "core/base/random.h"
#include "core/poly/tensor.h"

/* `auto` only compares its candidates, so it finds them roughly, from a few hundred samples. */
enum { ROUGH_SAMPLES = 400, ROUGH_STEPS = 6, EXACT_STEPS = 100, BALL_STEPS = 2000 };

/* A rescue stops between this many stretches of the image; even, so that one stop is halfway. */
enum { RESCUE_STRETCHES = 32 };

/* A later candidate must be this much better, so that rounding never decides between equals. */
static const double CLEARLY_BETTER = 0.97;

/* Against their size: far above rounding, and far below a change of branch. */
static const double SAME_ANGLES = 1e-6;

typedef struct {
    tg_fitter *fitter;
    tg_subset subset;
    bool rough;
    double *frame, *trial_frame, *step, *trial_step, *tangent, *value;
} walker;

static tg_chart_at chart_at(const walker *walk, const double *frame) {
    const tg_manifold *manifold = walk->fitter->manifold;
    const tg_chart *own = walk->fitter->options->chart;
    return (tg_chart_at){manifold, own->lipschitz > 0 ? manifold->geometry->charts : own, frame};
}

/* The frame at `length` times the step from another. */
static tg_status move(walker *walk, const double *from, const double *step, double length, double *to) {
    tg_fitter *fitter = walk->fitter;
    tg_chart_at chart = chart_at(walk, from);
    tg_repair repair;
    tg_combine(walk->tangent, length, step, 0, step, fitter->manifold->tangent_size);
    tg_push(&chart, walk->tangent, walk->value, fitter->scratch);
    tg_status status =
        tg_admit(fitter->manifold, walk->value, INFINITY, &repair, fitter->scratch, fitter->error);
    if (status != TG_OK && status != TG_NO_MEMORY)
        return TG_FAIL(fitter->error, TG_OUTSIDE_CHART, "the values are too far apart to have a mean");
    TG_TRY(status);
    return tg_prepare(fitter->manifold, walk->value, to, fitter->scratch, fitter->error);
}

/* The paper's mean: each sample in turn draws it by its share. As a mere start for the others, it may pass
   over a sample that it cannot reach. */
static tg_status running_mean(walker *walk, size_t most, bool strict) {
    tg_fitter *fitter = walk->fitter;
    size_t count = tg_min(most, walk->subset.count), used = 1;
    TG_TRY(tg_prepare(fitter->manifold, tg_value_of(fitter, &walk->subset, 0), walk->frame, fitter->scratch,
                      fitter->error));
    tg_chart_at chart = chart_at(walk, walk->frame);
    for (size_t i = 1; i < count; i++) {
        tg_status status = tg_pull_sample(fitter, &chart, &walk->subset,
                                          i * (walk->subset.count - 1) / (count - 1), walk->step);
        if (status == TG_OK)
            status = move(walk, walk->frame, walk->step, 1 / (double)++used, walk->frame);
        if (status != TG_OK && (strict || !tg_is_out_of_reach(status)))
            return status;
    }
    return TG_OK;
}

/* Writes the step toward a centre, and gives the cost that the centre minimises and the largest tangent. */
typedef tg_status direction_finder(walker *walk, const double *frame, double *step, double *cost,
                                   double *radius);

static tg_status toward_mean(walker *walk, const double *frame, double *step, double *cost, double *radius) {
    size_t size = walk->fitter->manifold->tangent_size;
    tg_chart_at chart = chart_at(walk, frame);
    tg_zero(step, size);
    *radius = 0;
    for (size_t row = 0; row < walk->subset.count; row++) {
        TG_TRY(tg_pull_sample(walk->fitter, &chart, &walk->subset, row, walk->tangent));
        tg_combine(step, 1, step, 1 / (double)walk->subset.count, walk->tangent, size);
        *radius = fmax(*radius, tg_norm(walk->tangent, size));
    }
    *cost = tg_norm(step, size);
    return TG_OK;
}

/* The centre of the smallest ball around the rows, as a convex combination of them. Each step passes weight
   from the nearest row that has some to the farthest. */
static void enclose(tg_matrix rows, double precision, double *weights, double *centre) {
    size_t width = rows.columns;
    weights[0] = 1;
    tg_copy(centre, rows.x, width);
    for (int step = 0; step < BALL_STEPS; step++) {
        size_t far = 0, near = 0;
        double farthest = 0, nearest = INFINITY;
        for (size_t i = 0; i < rows.rows; i++) {
            double distance = tg_gap(&TG_AT(rows, i, 0), centre, width);
            far = distance > farthest ? i : far;
            farthest = fmax(farthest, distance);
            if (weights[i] > 0 && distance < nearest) {
                near = i;
                nearest = distance;
            }
        }
        if (farthest - nearest <= precision * farthest)
            return;
        double apart = tg_gap(&TG_AT(rows, far, 0), &TG_AT(rows, near, 0), width);
        double shift = fmin(weights[near], (farthest - nearest) / apart * (farthest + nearest) / apart / 2);
        weights[near] -= shift;
        weights[far] += shift;
        tg_combine(centre, 1, centre, shift, &TG_AT(rows, far, 0), width);
        tg_combine(centre, 1, centre, -shift, &TG_AT(rows, near, 0), width);
    }
}

static tg_status find_ball(walker *walk, tg_arena *work, const double *frame, double *step, double *radius) {
    size_t size = walk->fitter->manifold->tangent_size, count = walk->subset.count;
    tg_chart_at chart = chart_at(walk, frame);
    tg_matrix rows = tg_view(tg_doubles(work, tg_times(count, size)), count, size);
    double *weights = tg_doubles(work, count), precision = walk->rough ? 1e-3 : 1e-9;
    if (work->failed)
        return TG_OUT_OF_MEMORY(walk->fitter->error);
    for (size_t row = 0; row < count; row++)
        TG_TRY(tg_pull_sample(walk->fitter, &chart, &walk->subset, row, &TG_AT(rows, row, 0)));
    *radius = tg_largest_row(rows.x, count, size);
    tg_reduction reduced;
    TG_TRY(
        tg_reduce(work, rows, precision * *radius, &reduced, tg_watch_of(walk->fitter), walk->fitter->error));
    enclose(reduced.rows, precision, weights, walk->tangent);
    tg_unreduce(&(tg_tangents){.rows = reduced.rows, .basis = reduced.basis}, walk->tangent, step);
    return TG_OK;
}

static tg_status toward_centre(walker *walk, const double *frame, double *step, double *cost,
                               double *radius) {
    tg_arena work = {0};
    tg_status status = find_ball(walk, &work, frame, step, radius);
    tg_arena_free(&work);
    *cost = *radius;
    return status;
}

static void swap(double **a, double **b) {
    double *held = *a;
    *a = *b;
    *b = held;
}

/* Curvature makes the full step too long or too short; how the step changed along the last one says by how
 * much. */
static tg_status descend(walker *walk, direction_finder *find) {
    size_t size = walk->fitter->manifold->tangent_size;
    double cost = 0, radius = 0, length = 1;
    TG_TRY(find(walk, walk->frame, walk->step, &cost, &radius));
    double settled = radius * (walk->rough ? 1e-3 : find == toward_mean ? 1e-14 : 1e-8);
    for (int i = 0;
         i < (walk->rough ? ROUGH_STEPS : EXACT_STEPS) && length * tg_norm(walk->step, size) > settled; i++) {
        double trial_cost = INFINITY;
        tg_status status = move(walk, walk->frame, walk->step, length, walk->trial_frame);
        if (status == TG_OK)
            status = find(walk, walk->trial_frame, walk->trial_step, &trial_cost, &radius);
        if (status != TG_OK && !tg_is_out_of_reach(status))
            return status;
        if (status != TG_OK || !(trial_cost < cost)) {
            length /= 3;
            continue;
        }
        double remaining = tg_dot(walk->step, walk->trial_step, size) / tg_dot(walk->step, walk->step, size);
        length = remaining < 1 ? tg_clamp(length / (1 - remaining), 0.05, 2) : 1;
        cost = trial_cost;
        swap(&walk->frame, &walk->trial_frame);
        swap(&walk->step, &walk->trial_step);
    }
    return TG_OK;
}

/* The sample nearest the middle of their box. A symmetric function is often simplest seen from there. */
static tg_status central_sample(walker *walk) {
    tg_fitter *fitter = walk->fitter;
    const tg_box *domain = &fitter->options->domain;
    double middle[TG_MAX_INPUTS] = {0}, t[TG_MAX_INPUTS], least = INFINITY;
    size_t best = 0;
    for (size_t row = 0; row < walk->subset.count; row++) {
        tg_point_to_unit(domain, tg_point_of(fitter, &walk->subset, row), t);
        tg_combine(middle, 1, middle, 1 / (double)walk->subset.count, t, domain->inputs);
    }
    for (size_t row = 0; row < walk->subset.count; row++) {
        tg_point_to_unit(domain, tg_point_of(fitter, &walk->subset, row), t);
        double distance = tg_gap(t, middle, domain->inputs);
        best = distance < least ? row : best;
        least = fmin(least, distance);
    }
    return tg_prepare(fitter->manifold, tg_value_of(fitter, &walk->subset, best), walk->frame,
                      fitter->scratch, fitter->error);
}

/* Leaves the point in the walker's frame. TG_BASE_AUTO stands for the central sample. */
static tg_status locate(walker *walk, tg_base_rule rule) {
    if (rule == TG_BASE_GEODESIC)
        return running_mean(walk, SIZE_MAX, true);
    TG_TRY(central_sample(walk));
    if (rule == TG_BASE_AUTO)
        return TG_OK;
    direction_finder *find = rule == TG_BASE_KARCHER ? toward_mean : toward_centre;
    tg_status status = descend(walk, find);
    if (!tg_is_out_of_reach(status))
        return status;
    TG_TRY(running_mean(walk, ROUGH_SAMPLES, false));
    return descend(walk, find);
}

/* A failure is the first candidate's, and only if all fail. */
static tg_status compare(walker *walk, const tg_judge *judge, double *base) {
    static const tg_base_rule candidates[] = {TG_BASE_KARCHER, TG_BASE_MINIMAX, TG_BASE_GEODESIC,
                                              TG_BASE_AUTO};
    tg_fitter *fitter = walk->fitter;
    tg_error first_failure = {0};
    double best = NAN;
    for (size_t i = 0; i < TG_COUNT(candidates) && best != 0; i++) {
        double score = 0;
        tg_status status = locate(walk, candidates[i]);
        if (status == TG_OK && judge)
            status = judge->score(judge->context, walk->frame, &score);
        if (status != TG_OK && !tg_is_out_of_reach(status))
            return status;
        if (status != TG_OK && first_failure.status == TG_OK)
            first_failure = *fitter->error;
        if (status == TG_OK && (isnan(best) || score < CLEARLY_BETTER * best)) {
            best = isnan(score) ? INFINITY : score;
            tg_copy(base, walk->frame, fitter->manifold->shape.size);
        }
    }
    if (!isnan(best))
        return TG_OK;
    *fitter->error = first_failure;
    return first_failure.status;
}

/* One random sample from each stretch of rows; a fixed stride could fall in step with a grid. */
static void thin(tg_subset *subset, size_t *indices, uint64_t seed) {
    tg_random random = {seed};
    for (size_t i = 0; i < ROUGH_SAMPLES; i++)
        indices[i] = tg_sample_index(subset, (size_t)(tg_random_uniform(&random, (double)i, (double)i + 1) *
                                                      (double)(subset->count - 1) / ROUGH_SAMPLES));
    *subset = (tg_subset){subset->all, indices, ROUGH_SAMPLES};
}

/* `indices` is the room for ROUGH_SAMPLES of them. */
static walker new_walker(tg_fitter *fitter, tg_arena *work, const tg_subset *subset, bool rough,
                         size_t *indices) {
    const tg_manifold *manifold = fitter->manifold;
    size_t frame = tg_frame_size(manifold), tangent = manifold->tangent_size;
    walker walk = {fitter,
                   *subset,
                   rough,
                   tg_doubles(work, frame),
                   tg_doubles(work, frame),
                   tg_doubles(work, tangent),
                   tg_doubles(work, tangent),
                   tg_doubles(work, tangent),
                   tg_doubles(work, manifold->shape.size)};
    if (rough && subset->count > 2 * (size_t)ROUGH_SAMPLES)
        thin(&walk.subset, indices, fitter->options->seed);
    return walk;
}

/* How many of some samples the walker's frame writes as they were given. */
static size_t count_faithful(walker *walk) {
    tg_fitter *fitter = walk->fitter;
    tg_chart_at chart = chart_at(walk, walk->frame);
    size_t size = fitter->manifold->shape.size, count = 0;
    for (size_t row = 0; row < walk->subset.count; row += walk->subset.count / ROUGH_SAMPLES + 1) {
        const double *given = tg_value_of(fitter, &walk->subset, row);
        if (tg_pull(&chart, given, walk->tangent, fitter->scratch, &(tg_error){0}) != TG_OK)
            return 0;
        tg_push(&chart, walk->tangent, walk->value, fitter->scratch);
        count += tg_gap(walk->value, given, size) <= SAME_ANGLES * tg_norm(given, size);
    }
    return count;
}

/* Answers are written near the base point's angles. Those of a mean near gimbal lock are arbitrary. */
static tg_status keep_to_samples(walker *walk, double *base) {
    tg_fitter *fitter = walk->fitter;
    TG_TRY(tg_prepare(fitter->manifold, base, walk->frame, fitter->scratch, fitter->error));
    size_t faithful = count_faithful(walk);
    TG_TRY(central_sample(walk));
    if (count_faithful(walk) > faithful)
        tg_copy(base, walk->frame, fitter->manifold->shape.size);
    return TG_OK;
}

tg_status tg_choose_base(tg_fitter *fitter, const tg_subset *subset, tg_base_rule rule, const tg_judge *judge,
                         double *base) {
    const tg_manifold *manifold = fitter->manifold;
    if (rule == TG_BASE_GIVEN) {
        tg_copy(base, fitter->options->base_point, manifold->shape.size);
        return TG_OK;
    }
    tg_arena work = {0};
    size_t indices[ROUGH_SAMPLES];
    walker walk = new_walker(fitter, &work, subset, rule == TG_BASE_AUTO, indices);
    tg_status status = work.failed  ? TG_OUT_OF_MEMORY(fitter->error)
                       : walk.rough ? compare(&walk, judge, base)
                                    : locate(&walk, rule);
    if (status == TG_OK && !walk.rough)
        tg_copy(base, walk.frame, manifold->shape.size);
    if (status == TG_OK && walk.rough && manifold->underlying)
        status = keep_to_samples(&walk, base);
    tg_arena_free(&work);
    return status;
}

typedef struct {
    walker walk;
    const tg_judge *judge;
    double *base, best;
} rescue;

/* Judges the walker's frame, unless `status` says that it was not reached. */
static tg_status try_frame(rescue *search, tg_status status) {
    double score = INFINITY;
    if (status == TG_OK)
        status = search->judge->score(search->judge->context, search->walk.frame, &score);
    if (status == TG_OK && score < CLEARLY_BETTER * search->best) {
        search->best = score;
        tg_copy(search->base, search->walk.frame, search->walk.fitter->manifold->shape.size);
    }
    return tg_is_out_of_reach(status) ? TG_OK : status;
}

/* The mean of the samples that lie about as near the middle of the domain as any does. */
static tg_status middle_of_image(walker *walk, const tg_subset *all) {
    const tg_box *domain = &walk->fitter->options->domain;
    size_t indices[ROUGH_SAMPLES] = {0}, count = 0;
    double t[TG_MAX_INPUTS], least = INFINITY;
    for (int pass = 0; pass < 2; pass++) {
        for (size_t row = 0; row < all->count && count < ROUGH_SAMPLES; row++) {
            tg_point_to_unit(domain, tg_point_of(walk->fitter, all, row), t);
            least = fmin(least, tg_norm(t, domain->inputs));
            if (pass == 1 && CLEARLY_BETTER * tg_norm(t, domain->inputs) <= least)
                indices[count++] = tg_sample_index(all, row);
        }
    }
    walker near = *walk;
    near.subset = (tg_subset){all->all, indices, count};
    return running_mean(&near, count, false);
}

/* Sets the frame at a sample, and the step to the next; that is 0 if it is out of reach. */
static tg_status step_from(walker *walk, size_t row, double *frame, double *length) {
    tg_fitter *fitter = walk->fitter;
    tg_chart_at chart = chart_at(walk, frame);
    TG_TRY(tg_prepare(fitter->manifold, tg_value_of(fitter, &walk->subset, row), frame, fitter->scratch,
                      fitter->error));
    tg_status status = tg_pull_sample(fitter, &chart, &walk->subset, row + 1, walk->step);
    *length = status == TG_OK ? tg_norm(walk->step, fitter->manifold->tangent_size) : 0;
    return tg_is_out_of_reach(status) ? TG_OK : status;
}

/* Equally spaced stops on the path through the samples in their order. */
static tg_status try_along_image(rescue *search) {
    walker *walk = &search->walk;
    double total = 0, passed = 0, length = 0;
    for (size_t row = 0; row + 1 < walk->subset.count; row++, total += length)
        TG_TRY(step_from(walk, row, walk->trial_frame, &length));
    for (size_t row = 0, stop = 1; row + 1 < walk->subset.count; row++, passed += length) {
        TG_TRY(step_from(walk, row, walk->trial_frame, &length));
        for (; stop < RESCUE_STRETCHES && total * (double)stop < (passed + length) * RESCUE_STRETCHES;
             stop++) {
            double share = (total * (double)stop / RESCUE_STRETCHES - passed) / length;
            TG_TRY(try_frame(search, move(walk, walk->trial_frame, walk->step, share, walk->frame)));
        }
    }
    return TG_OK;
}

static tg_status try_everywhere(rescue *search, const tg_subset *all) {
    walker *walk = &search->walk;
    TG_TRY(try_frame(search, middle_of_image(walk, all)));
    if (isinf(search->best))
        TG_TRY(try_along_image(search));
    if (isinf(search->best))
        return TG_OK;
    TG_TRY(tg_prepare(walk->fitter->manifold, search->base, walk->frame, walk->fitter->scratch,
                      walk->fitter->error));
    return try_frame(search, descend(walk, toward_centre));
}

tg_status tg_rescue_base(tg_fitter *fitter, const tg_subset *subset, const tg_judge *judge, double *base,
                         bool *is_found) {
    tg_arena work = {0};
    size_t indices[ROUGH_SAMPLES];
    rescue search = {new_walker(fitter, &work, subset, true, indices), judge, base, INFINITY};
    tg_status status = work.failed ? TG_OUT_OF_MEMORY(fitter->error) : try_everywhere(&search, subset);
    *is_found = isfinite(search.best);
    tg_arena_free(&work);
    return status;
}
