#include "manifolds/support/frames.h"

#include "core/linalg/factor.h"
#include "core/linalg/functions.h"
#include "manifolds/support/planes.h"

enum { MOST_STEPS = 2000 };

tg_matrix tg_weigh_along(tg_scratch *scratch, tg_matrix p, tg_matrix x, double factor) {
    tg_matrix out = tg_scaled(scratch, 1, x);
    tg_add_product(out, p, tg_scaled(scratch, factor - 1, tg_mul_tn(scratch, p, x)));
    return out;
}

/* The rotation's generator acts on [P B] as [[A, -BᵀB], [I, 0]]. That needs no basis for B, so it is smooth
   where B loses rank. */
void tg_frames_geodesic(tg_matrix out, tg_matrix p, tg_matrix a, tg_matrix b, tg_scratch scratch) {
    size_t k = p.columns;
    tg_matrix generator = tg_zeros(&scratch, 2 * k, 2 * k, a.dx);
    tg_set_block(generator, 0, 0, a);
    tg_set_block(generator, 0, k, tg_scaled(&scratch, -1, tg_mul_tn(&scratch, b, b)));
    tg_set_block(generator, k, 0, tg_identity(&scratch, k));
    tg_matrix flow = tg_expm(&scratch, generator);
    tg_set_product(out, p, tg_block(&scratch, flow, 0, 0, k, k));
    tg_add_product(out, b, tg_block(&scratch, flow, k, 0, k, k));
}

void tg_frames_exp(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                   tg_scratch scratch) {
    size_t n = manifold->shape.dims[0], k = manifold->shape.dims[1];
    tg_matrix p = tg_view(frame, n, k), w = tg_slice(tangent, 0, n, k);
    tg_matrix a = tg_scaled(&scratch, M_SQRT2, tg_skew_part(&scratch, tg_mul_tn(&scratch, p, w)));
    tg_matrix b = tg_weigh_along(&scratch, p, w, 0);
    tg_frames_geodesic(tg_slice(value, 0, n, k), p, a, b, scratch);
}

void tg_frames_tangent(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch) {
    size_t n = manifold->shape.dims[0], k = manifold->shape.dims[1];
    tg_assign(tg_view(tangent, n, k),
              tg_weigh_along(&scratch, tg_view(frame, n, k), tg_view(slope, n, k), M_SQRT1_2));
}

tg_status tg_complement(tg_scratch *scratch, tg_matrix p, tg_matrix y, tg_matrix *complement,
                        tg_error *error) {
    size_t n = p.rows, k = p.columns, extra = tg_min(k, n - k);
    *complement = tg_blank(scratch, n, extra, false);
    tg_scratch rest = *scratch;
    tg_matrix both = tg_blank(&rest, n, 2 * k, false), q;
    tg_set_block(both, 0, 0, p);
    tg_set_block(both, 0, k, y);
    TG_TRY(tg_factor_qr(&rest, both, k + extra, &q, error));
    tg_assign(*complement, tg_block(&rest, q, 0, k, n, extra));
    return TG_OK;
}

/* The diagonal blocks within which the columns of a square matrix are free: the given ones, then its last
   columns from `fixed` on, which only complete the frame. */
typedef struct {
    const size_t *ends;
    size_t end_count, fixed, size;
} freedom;

static size_t block_start(const freedom *blocks, size_t i) {
    return i == blocks->end_count ? blocks->fixed : i ? blocks->ends[i - 1] : 0;
}

static size_t block_width(const freedom *blocks, size_t i) {
    return (i == blocks->end_count ? blocks->size : blocks->ends[i]) - block_start(blocks, i);
}

/* Brings each free block nearest the identity. If v then reflects, the cheapest free direction is reversed.
 */
static tg_status align(tg_matrix v, const freedom *blocks, tg_scratch scratch, tg_error *error) {
    tg_matrix turn = tg_zeros(&scratch, v.rows, v.rows, false),
              weakest = tg_zeros(&scratch, v.rows, 1, false);
    double least = INFINITY;
    tg_add_to_diagonal(turn, 1);
    for (size_t i = 0; i <= blocks->end_count; i++) {
        size_t start = block_start(blocks, i), width = block_width(blocks, i);
        if (width == 0)
            continue;
        tg_scratch rest = scratch;
        tg_svd svd;
        TG_TRY(tg_factor_svd(&rest, tg_block(&rest, v, start, start, width, width), &svd, error));
        tg_set_block(turn, start, start, tg_transpose(&rest, tg_mul(&rest, svd.u, svd.vt)));
        if (svd.s[width - 1] < least) {
            least = svd.s[width - 1];
            tg_zero(weakest.x, v.rows);
            tg_set_block(weakest, start, 0, tg_block(&rest, svd.u, 0, width - 1, width, 1));
        }
    }
    tg_assign(v, tg_mul(&scratch, v, turn));
    if (tg_determinant_sign(v, scratch) < 0)
        tg_add_product(v, tg_mul(&scratch, v, weakest),
                       tg_scaled(&scratch, -2, tg_transpose(&scratch, weakest)));
    return TG_OK;
}

/* Turns the free blocks until the logarithm of v vanishes on them (Zimmermann 2017). Each turn is a gradient
   step on the length of that logarithm. */
static tg_status straighten(tg_matrix v, const freedom *blocks, tg_matrix generator, tg_scratch scratch,
                            tg_error *error) {
    double previous = INFINITY;
    for (int step = 0; step < MOST_STEPS; step++) {
        tg_scratch rest = scratch;
        tg_matrix change = tg_shifted(&rest, -1, 1, v), excess = tg_zeros(&rest, v.rows, v.rows, false);
        tg_status status = tg_rotation_log(change, generator, rest, error);
        if (status != TG_OK && status != TG_CUT_LOCUS)
            return status;
        for (size_t i = 0; i <= blocks->end_count; i++) {
            tg_scratch spare = rest;
            size_t start = block_start(blocks, i), width = block_width(blocks, i);
            tg_set_block(excess, start, start, tg_block(&spare, generator, start, start, width, width));
        }
        double size = tg_frobenius(excess);
        if (size <= DBL_EPSILON * tg_frobenius(generator) || (size < 1e-12 && size > 0.9 * previous)) {
            tg_set_sum(generator, 1, generator, -1, excess);
            return status;
        }
        previous = size;
        tg_assign(v, tg_mul(&rest, v, tg_expm(&rest, tg_scaled(&rest, -1, excess))));
    }
    return TG_FAIL(error, TG_NO_CONVERGENCE,
                   "the logarithm did not converge in %d steps: the values are too far apart", MOST_STEPS);
}

tg_status tg_frames_log(tg_matrix p, tg_matrix y, const size_t *ends, size_t end_count, double *tangent,
                        tg_scratch scratch, tg_error *error) {
    tg_matrix q, v;
    TG_TRY(tg_complement(&scratch, p, y, &q, error));
    size_t k = p.columns, size = k + q.columns;
    tg_matrix target = tg_blank(&scratch, size, k, false), generator = tg_zeros(&scratch, size, size, false);
    tg_matrix difference = tg_sum(&scratch, 1, y, -1, p);
    tg_set_block(target, 0, 0, tg_mul_tn(&scratch, p, difference));
    tg_set_block(target, k, 0, tg_mul_tn(&scratch, q, difference));
    tg_add_to_diagonal(target, 1);
    TG_TRY(tg_factor_qr(&scratch, target, size, &v, error));
    tg_set_block(v, 0, 0, target);

    freedom blocks = {ends, end_count, k, size};
    TG_TRY(align(v, &blocks, scratch, error));
    tg_status status = straighten(v, &blocks, generator, scratch, error);
    tg_matrix w = tg_view(tangent, p.rows, k);
    tg_set_product(w, p, tg_scaled(&scratch, M_SQRT1_2, tg_block(&scratch, generator, 0, 0, k, k)));
    tg_add_product(w, q, tg_block(&scratch, generator, k, 0, q.columns, k));
    return status;
}
