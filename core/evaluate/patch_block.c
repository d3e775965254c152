#include "core/evaluate/patch_block.h"

#include "core/bound/report.h"
#include "core/linalg/series.h"

/* A logarithm of a spread is divided by 2 to this power for its series, which then reaches e^64. */
enum { SPREAD_SQUARINGS = 5 };

size_t tg_block_scratch(const tg_surrogate *surrogate, bool with_jacobians) {
    const tg_manifold *manifold = surrogate->manifold;
    size_t inputs = surrogate->domain.inputs;
    size_t each = tg_plus(2 * manifold->tangent_size + manifold->shape.size + 1, manifold->block_rows);
    size_t rows = tg_plus(tg_times(with_jacobians ? 1 + inputs : 1, each), 3 * inputs + 4);
    return tg_plus(tg_plus(surrogate->scratch_size, surrogate->block_scratch_sizes[with_jacobians]),
                   tg_times(rows, TG_BLOCK));
}

/* A row for each input. Gives the lanes that are outside the box. */
TG_INLINE void to_cube_lanes(const tg_box *box, const double *points, double *t, tg_lanes *outside) {
    uint64_t lanes = 0;
    for (size_t i = 0; i < box->inputs; i++, t += TG_BLOCK) {
        double low = box->low[i], high = box->high[i], x[TG_BLOCK];
        for (size_t lane = 0; lane < TG_BLOCK; lane++)
            x[lane] = points[lane * box->inputs + i];
        TG_EACH_LANE (lane) {
            lanes |= (uint64_t) !((x[lane] >= low) & (x[lane] <= high)) << lane;
            t[lane] = tg_linear_to_unit(low, high, x[lane]);
        }
        for (size_t lane = 0; box->scales[i] == TG_LOG && lane < TG_BLOCK; lane++)
            t[lane] = tg_to_unit(box, i, x[lane]);
    }
    *outside = (tg_lanes)lanes;
}
TG_VECTORIZED_STATIC(to_cube, (const tg_box *box, const double *points, double *t, tg_lanes *outside),
                     (box, points, t, outside))

/* From slopes on the cube to slopes in the inputs. */
static void scale_slopes(const tg_box *box, const double *points, size_t width, double *slopes) {
    for (size_t i = 0; i < box->inputs; i++, slopes += width * TG_BLOCK) {
        tg_scale(slopes, tg_unit_slope(box, i, 1), width * TG_BLOCK);
        for (size_t at = 0; box->scales[i] == TG_LOG && at < width * TG_BLOCK; at++)
            slopes[at] /= points[at % TG_BLOCK * box->inputs + i];
    }
}

/* A polynomial's reduced coordinates, from its tiles unless they are NULL. Gives the lanes outside the box.
 */
static tg_lanes reduce(const tg_box *box, const tg_poly *poly, const tg_tiles *tiles, const double *points,
                       bool with_slopes, double *reduced, tg_scratch scratch) {
    if (tiles && !tiles->is_on_cube)
        return tg_evaluate_tiles_on_block(tiles, points, with_slopes, reduced);
    double *t = tg_take_block(&scratch, box->inputs);
    tg_lanes outside;
    to_cube(box, points, t, &outside);
    if (tiles) {
        double *on_cube = tg_take_block(&scratch, box->inputs);
        for (size_t lane = 0; lane < TG_BLOCK; lane++)
            tg_from_lane(on_cube + lane * box->inputs, t + lane, box->inputs);
        outside |= tg_evaluate_tiles_on_block(tiles, on_cube, with_slopes, reduced);
    } else {
        tg_poly_block(poly, t, with_slopes, reduced, scratch);
    }
    if (with_slopes)
        scale_slopes(box, points, poly->width, reduced + poly->width * TG_BLOCK);
    return outside;
}

static const double *widen(tg_scratch *scratch, const tg_poly *poly, const double *reduced,
                           size_t directions) {
    if (!poly->basis)
        return reduced;
    double *outputs = tg_take_block(scratch, (1 + directions) * poly->outputs);
    for (size_t i = 0; i <= directions; i++)
        tg_block_project(outputs + i * poly->outputs * TG_BLOCK, poly->basis, poly->width, poly->outputs,
                         reduced + i * poly->width * TG_BLOCK);
    return outputs;
}

/* From logarithms or squared norms, to between 1 and `most`. */
TG_INLINE void to_spreads_lanes(const double *from, bool is_log, double most, double *spreads,
                                tg_lanes *beyond) {
    const double shrink = 1.0 / (1 << SPREAD_SQUARINGS);
    if (is_log) {
        *beyond |= tg_lanes_above(from, TG_SERIES_REACH / shrink);
        TG_EACH_LANE (lane) {
            double small = from[lane] > 0 ? from[lane] * shrink : 0, hyperbolic_cosine, sinhc;
            tg_cos_sinc_series(-small * small, &hyperbolic_cosine, &sinhc);
            spreads[lane] = hyperbolic_cosine + small * sinhc;
            TG_UNROLLED for (int i = 0; i < SPREAD_SQUARINGS; i++) {
                spreads[lane] *= spreads[lane];
            }
        }
    } else {
        TG_EACH_LANE (lane)
            spreads[lane] = sqrt(from[lane] > 1 ? from[lane] : 1);
    }
    TG_EACH_LANE (lane)
        spreads[lane] = spreads[lane] < most ? spreads[lane] : most;
}
TG_VECTORIZED_STATIC(to_spreads,
                     (const double *from, bool is_log, double most, double *spreads, tg_lanes *beyond),
                     (from, is_log, most, spreads, beyond))

/* As tg_spread_at. */
static tg_lanes find_spreads(const tg_patch *patch, const double *points, double *spreads,
                             tg_scratch scratch) {
    const tg_poly *poly = patch->spread;
    double *reduced = tg_take_block(&scratch, poly->width);
    tg_lanes beyond = reduce(&patch->box, poly, patch->spread_tiles, points, false, reduced, scratch);
    if (!patch->spread_is_log)
        tg_block_squares(reduced, reduced, poly->width);
    to_spreads(patch->spread_is_log ? widen(&scratch, poly, reduced, 0) : reduced, patch->spread_is_log,
               patch->accuracy.spread, spreads, &beyond);
    return beyond;
}

/* From `size` rows of lanes to the table's rows. */
static void put_lanes(const tg_point_block *block, const double *lanes, size_t size, double *column,
                      size_t step) {
    if (step == 1 && !block->rows && block->count == TG_BLOCK)
        memcpy(column + block->first_row, lanes, TG_BLOCK * sizeof *lanes);
    else
        for (size_t lane = 0; lane < block->count; lane++)
            tg_from_lane(column + tg_row_of(block, lane) * step, lanes + lane, size);
}

/* Whether the spread's logarithm comes with the reduced coordinates, as one more row. */
static bool reduces_spread(const tg_patch *patch, const tg_result_table *table) {
    return table->bounds && patch->with_spread && !table->jacobians;
}

static tg_lanes put_bounds(const tg_surrogate *surrogate, const tg_patch *patch, const tg_point_block *block,
                           const double *reduced, const double *tangents, const tg_result_table *table,
                           tg_scratch scratch) {
    static const double ones[TG_BLOCK] = {[0 ... TG_BLOCK - 1] = 1};
    double *bounds = tg_take_block(&scratch, 1), *spreads = tg_take_block(&scratch, 1);
    tg_lanes beyond = 0;
    if (patch->bound_rule.kind == TG_BY_REPORT) {
        double *tangent = tg_take(&scratch, patch->poly.outputs);
        for (size_t lane = 0; lane < block->count; lane++) {
            tg_from_lane(tangent, tangents + lane, patch->poly.outputs);
            bounds[lane] = tg_report_at(surrogate, patch, &patch->accuracy,
                                        block->points + lane * patch->box.inputs, tangent, scratch)
                               .bound;
        }
    } else {
        if (reduces_spread(patch, table))
            to_spreads(reduced + patch->poly.width * TG_BLOCK, true, patch->accuracy.spread, spreads,
                       &beyond);
        else if (patch->spread)
            beyond = find_spreads(patch, block->points, spreads, scratch);
        tg_block_bounds(&patch->bound_rule, patch->spread ? spreads : ones, reduced, patch->poly.width,
                        bounds);
    }
    put_lanes(block, bounds, 1, table->bounds, table->bound_step);
    return beyond;
}

static void put_values(const tg_surrogate *surrogate, const tg_point_block *block, const double *values,
                       const tg_result_table *table) {
    size_t size = surrogate->manifold->shape.size;
    if (table->values)
        put_lanes(block, values, size, table->values, table->value_step);
    if (table->jacobians)
        put_lanes(block, values + size * TG_BLOCK, surrogate->domain.inputs * size, table->jacobians,
                  table->jacobian_step);
}

static tg_lanes push_in_lanes(const tg_surrogate *surrogate, const tg_patch *patch,
                              const tg_point_block *block, const double *tangents,
                              const tg_result_table *table, tg_scratch scratch) {
    const tg_manifold *manifold = surrogate->manifold;
    size_t length = manifold->tangent_size * TG_BLOCK;
    tg_pushing job = {tangents, .directions = table->jacobians ? patch->box.inputs : 0, tangents + length,
                      .slope_step = length};
    job = tg_push_elsewhere(&scratch, &job, manifold->shape.size * TG_BLOCK);
    tg_lanes beyond = 0;
    manifold->block_exp(manifold, patch->frame, &job, &beyond, scratch);
    put_values(surrogate, block, job.value, table);
    return beyond;
}

static void push_each_lane(const tg_surrogate *surrogate, const tg_patch *patch, const tg_point_block *block,
                           const double *tangents, const tg_result_table *table, tg_scratch scratch) {
    size_t size = surrogate->manifold->shape.size, length = surrogate->manifold->tangent_size;
    size_t directions = table->jacobians ? patch->box.inputs : 0;
    tg_chart_at chart = tg_patch_chart(surrogate, patch);
    double *own = tg_take(&scratch, (1 + directions) * length), *unwanted = tg_take(&scratch, size);
    for (size_t lane = 0; lane < block->count; lane++) {
        tg_results results = tg_table_row(table, tg_row_of(block, lane));
        tg_from_lane(own, tangents + lane, (1 + directions) * length);
        tg_push_along(&chart,
                      &(tg_pushing){own, results.value ? results.value : unwanted, directions, own + length,
                                    results.jacobian, length, size},
                      scratch);
    }
}

tg_lanes tg_evaluate_block(const tg_surrogate *surrogate, const tg_patch *patch, const tg_point_block *block,
                           const tg_result_table *table, tg_scratch scratch) {
    const tg_manifold *manifold = surrogate->manifold;
    const tg_poly *poly = reduces_spread(patch, table) ? patch->with_spread : &patch->poly;
    const tg_tiles *values = patch->bound_rule.kind == TG_BY_EPSILON ? surrogate->value_tiles : NULL;
    size_t directions = table->jacobians ? patch->box.inputs : 0;
    double *reduced = tg_take_block(&scratch, (1 + directions) * poly->width);
    tg_lanes wrong = reduce(&patch->box, poly, values ? values : patch->tiles, block->points, directions,
                            reduced, scratch);
    if (!patch->tiles && !table->bounds) /* The polynomial itself goes on beyond its box. */
        wrong = 0;
    const double *tangents = widen(&scratch, &patch->poly, reduced, directions);
    if (table->bounds)
        wrong |= put_bounds(surrogate, patch, block, reduced, tangents, table, scratch);
    if (values || (!table->values && !table->jacobians))
        put_values(surrogate, block, reduced, table);
    else if (manifold->block_exp && surrogate->chart == manifold->geometry->charts)
        wrong |= push_in_lanes(surrogate, patch, block, tangents, table, scratch);
    else
        push_each_lane(surrogate, patch, block, tangents, table, scratch);
    return wrong & tg_first_lanes(block->count);
}
