/* Hermitian positive definite matrices, with the metrics of `spd`. Their real forms are a totally geodesic
   part of spd(2n), with lengths √2 times as long. A tangent is the real matrix Re V + Im V of a Hermitian V,
   whose symmetric and skew parts give V back.

   The affine-invariant curvature is -¼‖[X,Y]‖², and ‖[X,Y]‖² ≤ 2 for unit X and Y, real or complex. */
#include "manifolds/registry.h"
#include "manifolds/support/complex_form.h"
#include "manifolds/support/notation.h"
#include "manifolds/support/packed.h"

static tg_matrix pairs(const tg_manifold *manifold, tg_matrix value) {
    return tg_slice(value, 0, manifold->given.n, 2 * manifold->given.n);
}

static void to_real(const tg_manifold *manifold, tg_matrix value, tg_matrix inner) {
    tg_set_real_form(inner, pairs(manifold, value));
}

static void from_real(const tg_manifold *manifold, tg_matrix inner, const double *near, tg_matrix value) {
    tg_set_complex_form(pairs(manifold, value), inner);
}

static void origin(const tg_manifold *manifold, double *value) {
    for (size_t i = 0, n = manifold->given.n; i < n; i++)
        value[2 * (i * n + i)] = 1;
}

/* Entry (i, j) of V's real form is `own` times entry (i/2, j/2) of the tangent, plus `mirrored` times its
   transpose. These are as spd's coordinates take it, with √2 off the diagonal. */
static void find_shares(size_t i, size_t j, double *own, double *mirrored) {
    double share = i == j ? 0.5 : M_SQRT1_2;
    *own = i % 2 > j % 2 ? -share : share;
    *mirrored = i % 2 < j % 2 ? -share : share;
}

static void widen(const tg_manifold *manifold, const double *tangent, double *inner) {
    size_t n = manifold->given.n;
    for (size_t i = 0; i < 2 * n; i++) {
        for (size_t j = i; j < 2 * n; j++) {
            double own, mirrored;
            find_shares(i, j, &own, &mirrored);
            *inner++ = own * tangent[i / 2 * n + j / 2] + mirrored * tangent[j / 2 * n + i / 2];
        }
    }
}

/* Half the adjoint, since `widen` doubles the square of every norm. */
static void narrow(const tg_manifold *manifold, const double *inner, double *tangent) {
    size_t n = manifold->given.n;
    tg_zero(tangent, n * n);
    for (size_t i = 0; i < 2 * n; i++) {
        for (size_t j = i; j < 2 * n; j++, inner++) {
            double own, mirrored;
            find_shares(i, j, &own, &mirrored);
            tangent[i / 2 * n + j / 2] += own * *inner / 2;
            tangent[j / 2 * n + i / 2] += mirrored * *inner / 2;
        }
    }
}

static const tg_notation notation = {.read = to_real,
                                     .write = from_real,
                                     .origin = origin,
                                     .repair = tg_repair_inner,
                                     .widen = widen,
                                     .narrow = narrow,
                                     .ratio = M_SQRT2};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t n = manifold->given.n;
    tg_parameters real = {.n = 2 * n, .choice = manifold->given.choice, .form = TG_WITHIN};
    TG_TRY(tg_init_notation(manifold, &notation, tg_array_shape(n, n, 2), &tg_spd, &real, arena, error));
    manifold->tangent_size = n * n;
    manifold->curvature = n > 1 ? tg_inner(manifold)->curvature : 0;
    return TG_OK;
}

const tg_manifold_type tg_hpd = {
    .name = "hpd",
    .value_text = "[n][n][re, im], Hermitian positive definite",
    .metric_text = "affine-invariant or log-Euclidean",
    .parameters = {TG_N, TG_METRIC},
    .choices = {"affine_invariant", "log_euclidean"},
    .examples = {"hpd(3)", "hpd(1)", "hpd(2,log_euclidean)"},
    .init = init,
};
