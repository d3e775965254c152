#include "core/evaluate/reduced_output.h"

#include "core/bound/search.h"
#include "core/compress/reduce.h"
#include "core/linalg/factor.h"

enum { AMPLITUDE_PROBES = 64, LARGEST_GATHERING = 1 << 28 };

/* Against the size of a value. Below this, a direction holds the rounding of the simulation and nothing else.
 */
static const double NEGLIGIBLE = 3e-13;

static void find_amplitudes(const tg_poly *poly, size_t count, double *amplitudes, tg_scratch scratch) {
    double *reduced = tg_take(&scratch, poly->width), t[TG_MAX_INPUTS];
    tg_random random = {0};
    for (size_t j = 0; j < count; j++)
        amplitudes[j] = poly->basis ? 0 : 1;
    for (size_t probe = 0; poly->basis && probe < AMPLITUDE_PROBES; probe++) {
        tg_chebyshev_random(&random, poly->inputs, t);
        tg_poly_reduced(poly, t, reduced, scratch);
        for (size_t j = 0; j < count; j++)
            amplitudes[j] = fmax(amplitudes[j], fabs(reduced[j]));
    }
}

static double *put_columns(double *rows, const double *matrix, size_t n, size_t k, double factor) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < k; j++)
            rows[j * n + i] = factor * matrix[i * k + j];
    return rows + n * k;
}

/* A row for each column of each base point and spanning tangent, as long as it ever appears in a value. */
static tg_status gather(tg_arena *work, const tg_surrogate *surrogate, tg_matrix *rows, double *size,
                        tg_error *error) {
    size_t n = surrogate->manifold->shape.dims[0], k = surrogate->manifold->shape.size / n, count = 0;
    for (size_t i = 0; i < surrogate->patch_count; i++) {
        const tg_poly *poly = &surrogate->patches[i].poly;
        if (!poly->basis && !tg_has_rows(poly))
            return TG_FAIL(error, TG_INVALID, "the surrogate's outputs are stored without a basis to reduce");
        count += 1 + tg_output_rows(poly).rows;
    }
    if (tg_times(count, n * k) > LARGEST_GATHERING)
        return TG_FAIL(error, TG_TOO_LARGE,
                       "the surrogate has too many tangents for a basis: the limit is %d numbers",
                       LARGEST_GATHERING);
    *rows = tg_view(tg_doubles(work, count * n * k), count * k, n);
    double *amplitudes = tg_doubles(work, count), *next = rows->x;
    tg_scratch scratch = tg_scratch_new(work, surrogate->scratch_size);
    if (work->failed)
        return TG_OUT_OF_MEMORY(error);
    for (const tg_patch *patch = surrogate->patches; patch < surrogate->patches + surrogate->patch_count;
         patch++) {
        tg_matrix tangents = tg_output_rows(&patch->poly);
        find_amplitudes(&patch->poly, tangents.rows, amplitudes, scratch);
        next = put_columns(next, patch->frame, n, k, 1);
        for (size_t j = 0; j < tangents.rows; j++)
            next = put_columns(next, &TG_AT(tangents, j, 0), n, k, amplitudes[j]);
    }
    *size = tg_largest_row(rows->x, rows->rows, n);
    return TG_OK;
}

static tg_status find_basis(tg_arena *work, const tg_surrogate *surrogate, tg_arena *arena, tg_matrix *basis,
                            tg_error *error) {
    tg_matrix rows;
    tg_reduction reduction;
    tg_svd svd;
    double size = 0;
    TG_TRY(gather(work, surrogate, &rows, &size, error));
    TG_TRY(tg_reduce(work, rows, NEGLIGIBLE * size / 10, &reduction, (tg_watch){0}, error));
    TG_TRY(tg_factor_svd_in(work, reduction.rows, &svd, error));
    size_t rank = tg_min(surrogate->manifold->shape.size / rows.columns, svd.count);
    while (rank < svd.count && svd.s[rank] > NEGLIGIBLE * size)
        rank++;
    tg_matrix leading = tg_slice(svd.vt, 0, rank, svd.vt.columns);
    *basis = tg_view(tg_doubles(arena, rows.columns * rank), rows.columns, rank);
    if (!basis->x)
        return TG_OUT_OF_MEMORY(error);
    if (reduction.basis.x)
        tg_large_product(basis->x, reduction.basis, true, leading, true);
    else
        put_columns(basis->x, leading.x, rank, rows.columns, 1);
    return TG_OK;
}

static tg_status reduce_patch(tg_surrogate *reduced, tg_matrix basis, tg_patch *patch, tg_scratch scratch,
                              tg_error *error) {
    const tg_manifold *manifold = reduced->manifold;
    tg_matrix tangents = tg_output_rows(&patch->poly);
    size_t size = manifold->shape.size, k = size / basis.columns;
    double *frame = tg_doubles(&reduced->arena, tg_frame_size(manifold)),
           *projected = tg_doubles(&reduced->arena, tangents.rows * size);
    if (reduced->arena.failed)
        return TG_OUT_OF_MEMORY(error);
    tg_large_product(frame, basis, true, tg_view(patch->frame, basis.rows, k), false);
    for (size_t j = 0; j < tangents.rows; j++)
        tg_large_product(projected + j * size, basis, true, tg_view(&TG_AT(tangents, j, 0), basis.rows, k),
                         false);
    patch->frame = frame;
    patch->poly.outputs = size;
    if (patch->poly.basis) {
        patch->poly.basis = projected;
    } else {
        patch->poly.data = projected;
        patch->poly.width = size;
        patch->tiles = NULL;
        patch->with_spread = NULL;
    }
    return tg_prepare(manifold, frame, frame, scratch, error);
}

static tg_status build(tg_arena *work, const tg_surrogate *surrogate, tg_surrogate *reduced, tg_matrix *basis,
                       tg_error *error) {
    const tg_manifold *manifold = surrogate->manifold;
    TG_TRY(find_basis(work, surrogate, &reduced->arena, basis, error));
    tg_parameters smaller = manifold->given;
    smaller.n -= basis->rows - basis->columns;
    TG_TRY(tg_manifold_new(&reduced->arena, manifold->type, &smaller, &reduced->manifold, error));
    reduced->patches = tg_arena_take(&reduced->arena, surrogate->patch_count, sizeof(tg_patch));
    tg_scratch scratch = tg_scratch_new(work, tg_manifold_scratch(reduced->manifold));
    if (!reduced->patches || work->failed)
        return TG_OUT_OF_MEMORY(error);
    for (size_t i = 0; i < surrogate->patch_count; i++) {
        reduced->patches[i] = surrogate->patches[i];
        TG_TRY(reduce_patch(reduced, *basis, &reduced->patches[i], scratch, error));
    }
    return tg_surrogate_seal(reduced, error);
}

/* Weighted components are plain ones in other units, so the basis is orthonormal in the weighted metric. */
static tg_status build_weighted(tg_arena *work, const tg_surrogate *surrogate, tg_surrogate *reduced,
                                tg_matrix *basis, tg_error *error) {
    const tg_parameters *given = &surrogate->manifold->given;
    tg_surrogate plain = *surrogate;
    TG_TRY(tg_manifold_new(work, surrogate->manifold->type, &(tg_parameters){.n = given->n}, &plain.manifold,
                           error));
    plain.patches = tg_arena_take(work, plain.patch_count, sizeof(tg_patch));
    double *frames = tg_doubles(work, tg_times(plain.patch_count, given->n));
    if (work->failed)
        return TG_OUT_OF_MEMORY(error);
    for (size_t i = 0; i < plain.patch_count; i++, frames += given->n) {
        plain.patches[i] = surrogate->patches[i];
        tg_copy(frames, plain.patches[i].frame, given->n);
        tg_scale_columns(tg_view(frames, 1, given->n), given->weights);
        plain.patches[i].frame = frames;
    }
    TG_TRY(build(work, &plain, reduced, basis, error));
    for (size_t i = 0; i < given->n; i++)
        tg_scale(&TG_AT(*basis, i, 0), 1 / given->weights[i], basis->columns);
    reduced->chart = reduced->manifold->geometry->charts;
    return TG_OK;
}

tg_status tg_reduce_output(const tg_surrogate *surrogate, tg_surrogate *reduced, tg_matrix *basis,
                           tg_error *error) {
    *reduced = *surrogate;
    reduced->arena = (tg_arena){0};
    reduced->value_tiles = NULL;
    if (!surrogate->manifold->type->is_tall)
        return TG_FAIL(error, TG_INVALID,
                       "%s has no reduced output; that is for tall manifolds such as grassmann, stiefel, "
                       "flag, psd, sphere and euclidean",
                       surrogate->manifold->type->name);
    tg_arena work = {0};
    tg_status status = (surrogate->manifold->given.weights ? build_weighted : build)(&work, surrogate,
                                                                                     reduced, basis, error);
    tg_arena_free(&work);
    return status;
}
