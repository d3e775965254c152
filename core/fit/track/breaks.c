#include "core/fit/track/breaks.h"

#include "core/fit/parallel.h"
#include "core/fit/track/curve.h"
#include "core/fit/unexplained.h"

/* A break bends this many times more than any of so many sites on each side. Normal noise never does, and
   nor does a lone outlier, which bends three sites. */
static const double STANDING_OUT = 10;
enum { SIDE = 4 };

/* A bend within this many roundings, of the value or of the input, is none. */
static const double ROUNDINGS = 30;

/* Rounded output climbs in steps too. So a jump must also stand out from the record's usual bend, or else
   from this share of its spread. */
static const double SHARE_OF_THE_SPREAD = 0.01;

/* A side is continued while each term is below this share of the last. */
static const double FALLING = 0.5;

/* Sides that come within this multiple of their own errors meet in a kink. */
static const double MEETING = 3;

/* They narrow an interval to 1e-14 of itself. */
enum { NARROWINGS = 80 };

typedef struct {
    const tg_sites *sites;
    double *bends; /* the change of velocity at each site; INFINITY if the next is out of its reach */
    double usual;  /* the least jump that stands out from the record; NAN until it is needed */
} survey;

static double step_after(const tg_sites *sites, size_t site) {
    return tg_span(sites->domain, 0, *tg_site_point(sites, site), *tg_site_point(sites, site + 1));
}

static tg_subset first_row(const tg_sites *sites, size_t site) {
    return (tg_subset){sites->samples, sites->rows + sites->starts[site], 1};
}

/* How far a site lies from the line through its neighbours. */
static double deviation_at(const survey *all, size_t site) {
    return all->bends[site] / (1 / step_after(all->sites, site - 1) + 1 / step_after(all->sites, site));
}

static double curvature_at(const survey *all, size_t site) {
    return all->bends[site] / (step_after(all->sites, site - 1) + step_after(all->sites, site));
}

static tg_status measure_bend(tg_fitter *fitter, void *argument, size_t site) {
    const survey *all = argument;
    const tg_sites *sites = all->sites;
    size_t size = fitter->manifold->tangent_size;
    tg_scratch scratch = fitter->scratch;
    double *frame = tg_take(&scratch, tg_frame_size(fitter->manifold)), *ahead = tg_take(&scratch, size),
           *behind = tg_take(&scratch, size);
    tg_chart_at chart = {fitter->manifold, fitter->options->chart, frame};
    tg_subset own = first_row(sites, site), next = first_row(sites, site + 1),
              last = first_row(sites, site - (site > 0));
    tg_error ignored;
    TG_TRY(tg_prepare(fitter->manifold, tg_value_of(fitter, &own, 0), frame, scratch, fitter->error));
    if (tg_is_out_of_reach(tg_pull(&chart, tg_value_of(fitter, &next, 0), ahead, scratch, &ignored))) {
        all->bends[site] = INFINITY;
    } else if (site > 0 &&
               tg_pull(&chart, tg_value_of(fitter, &last, 0), behind, scratch, &ignored) == TG_OK) {
        double x = *tg_site_point(sites, site), step = step_after(sites, site);
        double blur =
            tg_norm(ahead, size) / step * DBL_EPSILON * (sites->domain->scales[0] == TG_LOG ? 1 : fabs(x));
        tg_combine(ahead, 1 / step, ahead, 1 / step_after(sites, site - 1), behind, size);
        all->bends[site] = fmin(tg_norm(ahead, size), DBL_MAX);
        if (deviation_at(all, site) <= ROUNDINGS * (fitter->repairs.worst.resolution + blur))
            all->bends[site] = 0;
    }
    return tg_proceed(fitter);
}

/* A short step makes noise bend much, and a long one a smooth motion; so it must stand out by both measures.
 */
static bool stands_out(const survey *all, size_t site) {
    const double *bends = all->bends + site;
    if (site <= SIDE || site + SIDE + 2 >= all->sites->count || fmax(bends[0], bends[1]) == 0 ||
        fmin(bends[0], bends[1]) < fmax(bends[-1], bends[2]))
        return false;
    double deviation = fmax(deviation_at(all, site), deviation_at(all, site + 1)),
           curvature = fmax(curvature_at(all, site), curvature_at(all, site + 1));
    for (size_t j = site - SIDE; j <= site + 1 + SIDE; j += j + 1 == site ? 3 : 1)
        if (!(STANDING_OUT * deviation_at(all, j) < deviation &&
              STANDING_OUT * curvature_at(all, j) < curvature))
            return false;
    return true;
}

/* One side's sites from the nearest on, as a polynomial in Newton's form. The step across is from 0 to 1. */
typedef struct {
    double places[SIDE + 1], error;
    tg_matrix differences;
} side;

static side continue_side(const tg_sites *sites, size_t site, tg_matrix rows, bool is_after, double *room) {
    side made = {.differences = tg_view(room, SIDE + 1, rows.columns)};
    size_t width = rows.columns;
    for (size_t k = 0; k <= SIDE; k++) {
        size_t row = is_after ? SIDE + 1 + k : SIDE - k;
        made.places[k] =
            tg_span(sites->domain, 0, *tg_site_point(sites, site), *tg_site_point(sites, site - SIDE + row)) /
            step_after(sites, site);
        tg_copy(room + k * width, &TG_AT(rows, row, 0), width);
        tg_divide_difference(room, width, made.places, k);
    }
    double far_end = is_after ? 0 : 1, factor = far_end - made.places[0], last = INFINITY;
    for (size_t k = 2; k <= SIDE; k++, last = made.error) {
        factor *= far_end - made.places[k - 1];
        made.error = fabs(factor) * tg_norm(room + k * width, width);
        if (!(made.error < FALLING * last)) {
            made.differences.rows = k - 1;
            made.error = last;
            break;
        }
    }
    return made;
}

static double mismatch_at(const side *sides, double place, double *work) {
    size_t width = sides->differences.columns;
    tg_zero(work, width);
    for (int is_after = 0; is_after < 2; is_after++) {
        double factor = is_after ? 1 : -1;
        for (size_t k = 0; k < sides[is_after].differences.rows;
             factor *= place - sides[is_after].places[k++])
            tg_combine(work, 1, work, factor, &TG_AT(sides[is_after].differences, k, 0), width);
    }
    return tg_norm(work, width);
}

/* Leaves a jump as it is, but for its size. */
static tg_status examine(tg_fitter *fitter, tg_arena *work, const tg_sites *sites, tg_break *found) {
    size_t indices[2 * SIDE + 2], site = found->site;
    for (size_t row = 0; row < TG_COUNT(indices); row++)
        indices[row] = sites->rows[sites->starts[site - SIDE + row]];
    tg_subset near = {sites->samples, indices, TG_COUNT(indices)};
    tg_tangents tangents;
    TG_TRY(tg_pull_samples(fitter, work, &near, tg_value_of(fitter, &near, SIDE), &tangents));
    size_t width = tangents.rows.columns;
    double *room = tg_doubles(work, (2 * SIDE + 3) * width), low = 0, high = 1;
    if (!room)
        return TG_OUT_OF_MEMORY(fitter->error);
    side sides[2] = {continue_side(sites, site, tangents.rows, false, room + width),
                     continue_side(sites, site, tangents.rows, true, room + (SIDE + 2) * width)};
    for (int i = 0; i < NARROWINGS; i++) {
        double third = (high - low) / 3;
        if (mismatch_at(sides, low + third, room) < mismatch_at(sides, high - third, room))
            high -= third;
        else
            low += third;
    }
    double errors = sides[0].error + sides[1].error + ROUNDINGS * tangents.noise,
           least = mismatch_at(sides, low, room);
    double most = fmax(mismatch_at(sides, 0, room), mismatch_at(sides, 1, room));
    found->is_jump = least > MEETING * errors || least > FALLING * most;
    found->error = errors + (found->is_jump ? most : least);
    if (!found->is_jump)
        found->at =
            tg_clamp(tg_moved(sites->domain, 0, *tg_site_point(sites, site), low * step_after(sites, site)),
                     *tg_site_point(sites, site), *tg_site_point(sites, site + 1));
    return TG_OK;
}

static tg_status find_usual_jump(tg_fitter *fitter, survey *all) {
    const tg_sites *sites = all->sites;
    double *deviations = tg_allocate(sites->count, sizeof *deviations);
    if (!deviations)
        return TG_OUT_OF_MEMORY(fitter->error);
    size_t count = 0;
    for (size_t site = 1; site + 1 < sites->count; site++)
        if (all->bends[site] > 0)
            deviations[count++] = deviation_at(all, site);
    double spread = tg_spread_of(fitter, &(tg_subset){sites->samples, NULL, sites->samples->count});
    /* A jump moves its two sites by half of itself. */
    all->usual =
        2 * STANDING_OUT * fmin(tg_select(deviations, count, count / 2), SHARE_OF_THE_SPREAD * spread);
    free(deviations);
    return TG_OK;
}

static tg_status consider(tg_fitter *fitter, survey *all, size_t site, tg_breaks *breaks) {
    const tg_sites *sites = all->sites;
    double x = *tg_site_point(sites, site), next = *tg_site_point(sites, site + 1);
    double middle = tg_moved(sites->domain, 0, x, step_after(sites, site) / 2);
    tg_break found = {site, middle > x ? middle : next, INFINITY, true};
    tg_subset own = first_row(sites, site), other = first_row(sites, site + 1);
    tg_error ignored;
    tg_distance(fitter->manifold, tg_value_of(fitter, &own, 0), tg_value_of(fitter, &other, 0), &found.error,
                fitter->scratch, &ignored);
    if (isfinite(all->bends[site])) {
        tg_arena work = {0};
        tg_status status = examine(fitter, &work, sites, &found);
        tg_arena_free(&work);
        if (!tg_is_out_of_reach(status))
            TG_TRY(status);
        if (found.is_jump && isnan(all->usual))
            TG_TRY(find_usual_jump(fitter, all));
        if (found.is_jump && found.error <= all->usual)
            return TG_OK;
    }
    if (!tg_reserve(&breaks->items, &breaks->capacity, breaks->count + 1, sizeof found))
        return TG_OUT_OF_MEMORY(fitter->error);
    breaks->items[breaks->count++] = found;
    return TG_OK;
}

tg_status tg_find_breaks(tg_data_fit *fit, tg_breaks *breaks) {
    tg_fitter *fitter = fit->fitter;
    size_t steps = fit->sites.count - 1, next = 0;
    survey all = {&fit->sites, tg_allocate(steps + 1, sizeof(double)), NAN};
    tg_status status =
        all.bends ? tg_rows_in_parallel(fitter, steps, measure_bend, &all) : TG_OUT_OF_MEMORY(fitter->error);
    for (size_t site = 0; site < steps && status == TG_OK; site++) {
        if (isinf(all.bends[site]) ||
            (site >= next && isfinite(all.bends[site + 1]) && stands_out(&all, site))) {
            status = consider(fitter, &all, site, breaks);
            next = site + SIDE;
        }
    }
    free(all.bends);
    return status;
}
