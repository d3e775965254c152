#include "core/fit/track/piece.h"

#include "core/blend.h"
#include "core/fit/base_point.h"
#include "core/fit/patch.h"
#include "core/fit/track/levels.h"

/* The usual step is the mean of this many on each side. A longer one gets at most that many stations. */
enum { NEIGHBOURS = 8, MOST_STAND_INS = 32 };

/* Directions of the tangents may be dropped up to this share of the lowest bound. */
static const double DROPPED_SHARE = 0.01;

tg_status tg_pull_stops(const tg_track *track, tg_fitter *fitter, tg_arena *arena, tg_stops stops,
                        size_t most, tg_site_list *list, tg_tangents *tangents) {
    size_t steps = stops.last - stops.first, count = tg_min(steps + 1, most),
           size = fitter->manifold->shape.size;
    *list = (tg_site_list){count, tg_arena_take(arena, count, sizeof(uint32_t))};
    double *base = tg_doubles(arena, size);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    for (size_t i = 0; i < count; i++)
        list->sites[i] = (uint32_t)tg_site_of_stop(track, stops.first + (i ? i * steps / (count - 1) : 0));
    tg_subset rows = tg_rows_of_sites(arena, &track->fit->sites, list);
    if (!rows.indices)
        return TG_OUT_OF_MEMORY(fitter->error);
    tg_base_rule rule = fitter->options->base_rule;
    rule = rule == TG_BASE_GIVEN && steps + 1 < track->count ? TG_BASE_AUTO : rule;
    /* The running mean of two values lies on their geodesic. */
    TG_TRY(tg_choose_base(fitter, &rows, rule == TG_BASE_AUTO && count <= 2 ? TG_BASE_GEODESIC : rule, NULL,
                          base));
    if (stops.first == 0 && rule != TG_BASE_GIVEN) /* The answers start as the data do. */
        tg_align(fitter->manifold, tg_view(base, 1, size), tg_view(tg_value_of(fitter, &rows, 0), 1, size),
                 fitter->scratch);
    return tg_pull_samples(fitter, arena, &rows, base, tangents);
}

tg_steps tg_longest_steps(const tg_tangents *tangents) {
    tg_steps steps = {0};
    for (size_t row = 1; row < tangents->rows.rows; row++)
        tg_note_step(&steps, tangents, row - 1, row, 0);
    return steps;
}

typedef struct {
    const tg_track *track;
    const tg_track_piece *piece;
    tg_fitter *fitter;
    tg_arena arena;
    tg_box box;
    tg_site_list list;
    tg_tangents tangents;
    tg_matrix means;
    double *places; /* of the sites, in the cube */
    tg_stations stations;
    tg_curve curve;
} fitting;

/* The stations that divide the way to site i from the one before; or the way from or to an end of the cube.
 */
static size_t stand_ins_before(const double *places, size_t count, size_t i) {
    size_t from = i - tg_min(i, NEIGHBOURS + 1), to = tg_min(i + NEIGHBOURS, count - 1);
    bool is_outer = i == 0 || i == count;
    double way = (i == count ? 1 : places[i]) - (i ? places[i - 1] : -1);
    double usual = (places[to] - places[from] - (is_outer ? 0 : way)) / (double)(to - from - !is_outer);
    if (!(way > 0 && usual > 0))
        return is_outer && way > 0;
    return (size_t)fmin(is_outer ? ceil(way / usual) : fmax(round(way / usual) - 1, 0), MOST_STAND_INS);
}

/* Of the tangents, and of their places in the cube times their slope. */
static double find_rounding(const fitting *now) {
    double slope = 0;
    for (size_t i = 1; i < now->list.count; i++)
        slope =
            fmax(slope, tg_gap(&TG_AT(now->means, i - 1, 0), &TG_AT(now->means, i, 0), now->means.columns) /
                            fmax(now->places[i] - now->places[i - 1], 1 / (double)now->list.count));
    return fmax(now->tangents.noise + DBL_EPSILON / 2 * slope, DBL_MIN);
}

static tg_status place_stations(fitting *now) {
    size_t sites = now->list.count, count = sites, width = now->means.columns;
    const double *places = now->places;
    for (size_t i = 0; i <= sites; i++)
        count += stand_ins_before(places, sites, i);
    tg_stations *stations = &now->stations;
    *stations = (tg_stations){count,
                              sites,
                              tg_doubles(&now->arena, count),
                              tg_doubles(&now->arena, count),
                              tg_view(tg_doubles(&now->arena, count * width), count, width),
                              find_rounding(now)};
    stations->radius = fmax(now->tangents.radius, stations->rounding);
    if (now->arena.failed)
        return TG_OUT_OF_MEMORY(now->fitter->error);
    for (size_t i = 0, j = 0; i <= sites; i++) {
        size_t added = stand_ins_before(places, sites, i), parts = added + (i > 0 && i < sites);
        double from = i ? places[i - 1] : -1, to = i == sites ? 1 : places[i];
        for (size_t k = i > 0; k < added + (i > 0); k++)
            stations->t[j++] = k == parts ? to : from + (to - from) * (double)k / (double)parts;
        if (i == sites)
            break;
        stations->t[j] = places[i];
        stations->weights[j] = (double)tg_rows_at(&now->track->fit->sites, now->list.sites[i]);
        tg_copy(&TG_AT(stations->y, j++, 0), &TG_AT(now->means, i, 0), width);
    }
    return TG_OK;
}

/* The farthest that a row lies from its site's mean. An interpolant cannot pass through such rows. */
static tg_status find_scatter(const fitting *now, double *scatter) {
    *scatter = 0;
    for (size_t i = 0, row = 0; i < now->list.count; i++) {
        size_t first = row, end = row + tg_rows_at(&now->track->fit->sites, now->list.sites[i]);
        for (; row < end; row++)
            *scatter = fmax(*scatter, tg_gap(&TG_AT(now->tangents.rows, row, 0), &TG_AT(now->means, i, 0),
                                             now->means.columns));
        TG_TRY(tg_check_repeats(now->fitter, &now->tangents, *scatter, first, end - 1));
    }
    return TG_OK;
}

/* Makes each site's doubt the largest miss of its rows, and records those of the piece's own. */
static tg_status record_errors(fitting *now) {
    const tg_track_piece *piece = now->piece;
    const tg_track *track = now->track;
    size_t width = now->means.columns;
    double *reduced = tg_doubles(&now->arena, width),
           *predicted = tg_doubles(&now->arena, now->fitter->manifold->tangent_size);
    if (now->arena.failed)
        return TG_OUT_OF_MEMORY(now->fitter->error);
    tg_data_fit fit = *track->fit;
    fit.fitter = now->fitter;
    for (size_t j = 0, row = 0, stop = piece->used.first; j < now->stations.count; j++) {
        if (now->stations.weights[j] == 0)
            continue;
        tg_combine(reduced, 1, &TG_AT(now->stations.y, j, 0), -1, &TG_AT(now->curve.misses, j, 0), width);
        for (size_t end = row + (size_t)now->stations.weights[j]; row < end; row++)
            now->curve.doubts[j] =
                fmax(now->curve.doubts[j], tg_gap(&TG_AT(now->tangents.rows, row, 0), reduced, width));
        if (stop >= tg_max(piece->own.first, track->ghosts) && stop + piece->shares_last <= piece->own.last &&
            stop + track->ghosts < track->count) {
            tg_unreduce(&now->tangents, reduced, predicted);
            TG_TRY(tg_record_errors(&fit, &now->tangents.chart, tg_site_of_stop(track, stop), predicted,
                                    now->curve.freedoms[j]));
        }
        stop++;
    }
    tg_note_covered(&fit, piece->own.last + !piece->shares_last - piece->own.first);
    return TG_OK;
}

static tg_status make_leaf(fitting *now) {
    tg_fitter *fitter = now->fitter;
    tg_branch *leaf = now->piece->leaf;
    tg_accuracy accuracy =
        tg_sample_accuracy(fitter, &now->tangents, now->stations.rounding, now->curve.lebesgue);
    tg_poly spline = tg_trimmed_spline(&now->curve.spline), spread = {0};
    tg_steps steps = tg_longest_steps(&now->tangents);
    accuracy.is_torn = tg_find_tear(fitter, &now->tangents, &steps) != TG_ABSENT;
    if (accuracy.is_torn)
        tg_warn_of_tear(fitter);
    else if (now->list.count >= TG_FEWEST_FOR_A_BOUND && !now->piece->spans_gap)
        TG_TRY(tg_find_levels(&now->arena, &now->stations, now->curve.doubts, now->piece->end_errors,
                              &accuracy, &spread, fitter->error));
    double negligible = fitter->options->interpolates ? 0 : DROPPED_SHARE * accuracy.parts.interpolation;
    TG_TRY(tg_make_patch(fitter, &now->tangents, &now->box, &spline, &accuracy,
                         fmax(negligible, accuracy.parts.rounding / 2), leaf));
    return spread.data ? tg_keep_spread(&spread, true, leaf, fitter->error) : TG_OK;
}

static tg_status fit(fitting *now) {
    tg_fitter *fitter = now->fitter;
    tg_stops used = now->piece->used;
    TG_TRY(tg_pull_stops(now->track, fitter, &now->arena, used, SIZE_MAX, &now->list, &now->tangents));
    now->means = tg_site_means(&now->arena, &now->track->fit->sites, &now->list, now->tangents.rows);
    now->places = tg_doubles(&now->arena, now->list.count);
    if (now->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    for (size_t i = 0; i < now->list.count; i++)
        now->places[i] = tg_to_unit(&now->box, 0, tg_place_of_stop(now->track, used.first + i));
    double scatter, tolerance = fitter->options->tolerance / tg_farthest_lipschitz(fitter, &now->tangents, 0);
    TG_TRY(find_scatter(now, &scatter));
    TG_TRY(place_stations(now));
    TG_TRY(fitter->options->interpolates
               ? tg_curve_through_keys(fitter, &now->arena, &now->stations, &now->curve)
               : tg_smooth_curve(fitter, &now->arena, &now->stations, tolerance - scatter, &now->curve));
    TG_TRY(record_errors(now));
    return make_leaf(now);
}

tg_status tg_fit_piece(const tg_track *track, tg_fitter *fitter, const tg_track_piece *piece) {
    fitting now = {track, piece, fitter, .box = tg_box_of_piece(track, piece)};
    tg_status status = fit(&now);
    tg_arena_free(&now.arena);
    return status;
}
