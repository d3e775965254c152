/* The decompositions that are sequences of truncated SVDs: ST-HOSVD (Vannieuwenhoven, Vandebril and
   Meerbergen), HOSVD (De Lathauwer, De Moor and Vandewalle) and TT-SVD (Oseledets). Their errors add in
   squares. */
#include "core/compress/methods.h"
#include "core/linalg/factor.h"
#include "core/linalg/ridge.h"

/* The numbers of an unfolding that are factorised between two looks at the watch: they fit a cache. */
enum { NUMBERS_IN_A_STEP = 1 << 18 };

size_t tg_rank_for(const double *singular_values, size_t count, size_t limit, double threshold) {
    size_t rank = count;
    for (double dropped = 0; rank > 1 && threshold > 0; rank--) {
        dropped = hypot(dropped, singular_values[rank - 1]);
        if (dropped > threshold)
            break;
    }
    return limit ? tg_min(rank, limit) : rank;
}

/* Replaces a large wide matrix by the L of its a = L Q, which has the same left vectors and values. */
static tg_status narrow(tg_arena *work, tg_matrix *a, tg_watch watch, tg_error *error) {
    size_t step = tg_max(NUMBERS_IN_A_STEP / a->rows, 1);
    if (a->columns <= tg_max(step, a->rows))
        return tg_keep_watch(watch);
    tg_matrix lower = tg_view(tg_doubles(work, a->rows * a->rows), a->rows, a->rows);
    tg_scratch room = tg_scratch_new(work, tg_padded(a->rows * step));
    if (work->failed)
        return TG_OUT_OF_MEMORY(error);
    for (size_t first = 0; first < a->columns; first += step) {
        tg_scratch own = room;
        TG_TRY(tg_absorb_rows(lower, tg_block(&own, *a, 0, first, a->rows, tg_min(step, a->columns - first)),
                              error));
        TG_TRY(tg_keep_watch(watch));
    }
    *a = lower;
    return TG_OK;
}

tg_status tg_leading_vectors(tg_arena *work, tg_matrix a, size_t limit, double threshold, tg_matrix *vectors,
                             tg_watch watch, tg_error *error) {
    if (!a.x)
        return TG_OUT_OF_MEMORY(error);
    tg_arena own = {0};
    tg_svd svd;
    tg_status status = narrow(&own, &a, watch, error);
    if (status == TG_OK)
        status = tg_factor_left_svd(&own, a, &svd, error);
    if (status == TG_OK) {
        size_t rank = tg_rank_for(svd.s, svd.count, limit, threshold);
        tg_scratch room = tg_scratch_new(work, tg_padded(a.rows * rank));
        if (room.next)
            *vectors = tg_block(&room, svd.u, 0, 0, a.rows, rank);
        else
            status = TG_OUT_OF_MEMORY(error);
    }
    tg_arena_free(&own);
    return status;
}

double *tg_transposed(tg_arena *work, tg_matrix a) {
    tg_scratch room = tg_scratch_new(work, tg_padded(tg_entries(a)));
    return room.next ? tg_transpose(&room, a).x : NULL;
}

static double share_of(double threshold, const tg_tensor *tensor) {
    return threshold / sqrt((double)tensor->axes);
}

/* The outputs come already reduced, so they go last, unless a given rank will shrink them further. */
static tg_status tucker(tg_arena *work, const tg_tensor *tensor, const size_t *limits, double threshold,
                        bool sequential, tg_poly *poly, tg_watch watch, tg_error *error) {
    size_t inputs = tensor->axes - 1, first = limits[inputs] ? inputs : 0;
    tg_matrix factors[TG_MAX_INPUTS + 1];
    tg_tensor core = *tensor;
    for (size_t step = 0; step <= inputs; step++) {
        size_t axis = (step + first) % tensor->axes;
        tg_arena unfolding = {0};
        tg_status status =
            tg_leading_vectors(work, tg_unfold(&unfolding, sequential ? &core : tensor, axis), limits[axis],
                               share_of(threshold, tensor), &factors[axis], watch, error);
        tg_arena_free(&unfolding);
        TG_TRY(status);
        core = tg_along_axis(work, &core, axis, factors[axis], true);
        TG_TRY(tg_keep_watch(watch));
    }
    *poly = tg_dense_poly(tensor);
    poly->form = TG_TUCKER;
    poly->width = factors[inputs].columns;
    poly->basis = tg_transposed(work, factors[inputs]);
    for (size_t i = 0; i < inputs; i++)
        poly->ranks[i] = factors[i].columns;
    double *data = tg_doubles(work, tg_poly_data_size(poly));
    if (work->failed)
        return TG_OUT_OF_MEMORY(error);
    poly->data = data;
    for (size_t i = 0; i < inputs; data += tg_entries(factors[i++]))
        tg_copy(data, factors[i].x, tg_entries(factors[i]));
    tg_copy(data, core.x, tg_tensor_size(&core));
    return TG_OK;
}

tg_status tg_sthosvd(tg_arena *work, const tg_tensor *tensor, const size_t *limits, double threshold,
                     tg_poly *poly, tg_watch watch, tg_error *error) {
    return tucker(work, tensor, limits, threshold, true, poly, watch, error);
}

tg_status tg_hosvd(tg_arena *work, const tg_tensor *tensor, const size_t *limits, double threshold,
                   tg_poly *poly, tg_watch watch, tg_error *error) {
    return tucker(work, tensor, limits, threshold, false, poly, watch, error);
}

/* From the outputs' end, so that the basis comes out orthonormal. `rest` is the part not yet split, with its
   last two axes as one. */
tg_status tg_tt_svd(tg_arena *work, const tg_tensor *tensor, const size_t *limits, double threshold,
                    tg_poly *poly, tg_watch watch, tg_error *error) {
    size_t inputs = tensor->axes - 1;
    *poly = tg_dense_poly(tensor);
    poly->form = TG_TRAIN;
    tg_matrix cores[TG_MAX_INPUTS + 1];
    tg_tensor rest = *tensor;
    for (size_t axis = inputs; axis > 0; axis--) {
        size_t limit =
            axis == inputs && limits[inputs] ? tg_min(limits[axis - 1], limits[inputs]) : limits[axis - 1];
        TG_TRY(tg_leading_vectors(work, tg_unfold(work, &rest, axis), limit, share_of(threshold, tensor),
                                  &cores[axis], watch, error));
        rest = tg_along_axis(work, &rest, axis, cores[axis], true);
        poly->ranks[axis - 1] = cores[axis].columns;
        rest.dims[axis - 1] *= cores[axis].columns;
        rest.axes--;
    }
    cores[0] = tg_view(rest.x, rest.dims[0], 1);
    poly->width = poly->ranks[inputs - 1];
    poly->basis = tg_transposed(work, cores[inputs]);
    double *data = tg_doubles(work, tg_poly_data_size(poly));
    if (work->failed)
        return TG_OUT_OF_MEMORY(error);
    poly->data = data;
    for (size_t i = 0; i < inputs; i++)
        for (size_t degree = 0; degree < poly->nodes[i]; degree++)
            for (size_t before = 0; before < cores[i].columns; before++)
                for (size_t after = 0; after < poly->ranks[i]; after++)
                    *data++ = TG_AT(cores[i], degree * poly->ranks[i] + after, before);
    return TG_OK;
}
