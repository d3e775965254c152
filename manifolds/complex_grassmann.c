/* k-dimensional subspaces of Cⁿ; the distance is the 2-norm of the principal angles. A tangent is a complex
   n×k matrix normal to the base point's basis. Their real forms are a totally geodesic part of
   grassmann(2n,2k), where each angle comes twice.

   As a quotient of U(n) it has no negative curvature. The highest is 4, in the plane of Δ and iΔ of rank one.
 */
#include "core/linalg/spectral.h"
#include "manifolds/registry.h"
#include "manifolds/support/complex_form.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/notation.h"
#include "manifolds/support/orthonormal.h"

/* A polar factor this far from every real form comes from a singular matrix; a nearer one is easily mended.
 */
static const double UNDETERMINED = 0.5;

static tg_matrix pairs(const tg_manifold *manifold, tg_matrix value) {
    return tg_slice(value, 0, manifold->given.n, 2 * manifold->given.k);
}

static tg_matrix flat(const tg_manifold *manifold, const double *x) {
    return tg_view(x, 1, manifold->shape.size);
}

static void to_real(const tg_manifold *manifold, tg_matrix value, tg_matrix inner) {
    tg_set_real_form(inner, pairs(manifold, value));
}

static void from_real(const tg_manifold *manifold, tg_matrix inner, const double *near, tg_matrix value) {
    tg_set_complex_form(pairs(manifold, value), inner);
}

static void widen(const tg_manifold *manifold, const double *tangent, double *inner) {
    to_real(manifold, flat(manifold, tangent), flat(tg_inner(manifold), inner));
}

static void narrow(const tg_manifold *manifold, const double *inner, double *tangent) {
    from_real(manifold, flat(tg_inner(manifold), inner), NULL, flat(manifold, tangent));
}

static void origin(const tg_manifold *manifold, double *value) {
    for (size_t i = 0, k = manifold->given.k; i < k; i++)
        value[2 * (i * k + i)] = 1;
}

/* The QR decomposition of a real form is a real form, but only as far as the basis is well conditioned. A
   second pass removes what that leaves. */
static tg_status orthonormalize(const tg_manifold *manifold, double *value, tg_repair *repair,
                                tg_scratch scratch, tg_error *error) {
    tg_status status = tg_repair_inner(manifold, value, repair, scratch, error);
    if (status == TG_OK)
        status = tg_repair_inner(manifold, value, &(tg_repair){0}, scratch, error);
    if (status == TG_OFF_MANIFOLD)
        return TG_FAIL(error, status, "the matrix does not have rank %zu over the complex numbers",
                       manifold->given.k);
    return status;
}

/* Returns the real form of the turn. Where the overlap is singular, its real polar factor may be no real
   form; then the basis stays as it is, and the result has no x. */
static tg_matrix turn_toward(tg_scratch *scratch, const tg_manifold *manifold, tg_matrix value,
                             tg_matrix target) {
    size_t k = manifold->given.k;
    tg_matrix x = pairs(manifold, value), turn = tg_blank(scratch, k, 2 * k, value.dx);
    target.dx = value.dx ? target.dx : NULL;
    tg_set_complex_form(turn, tg_mul_tn(scratch, x, pairs(manifold, target)));
    tg_matrix polar = tg_polar_factor(scratch, tg_real_form(scratch, turn));
    tg_set_complex_form(turn, polar);
    tg_matrix real = tg_real_form(scratch, turn);
    if (!(tg_gap(real.x, polar.x, tg_entries(real)) < UNDETERMINED))
        return (tg_matrix){0};
    tg_set_orthonormal(polar, real, tg_inverse_root, *scratch);
    tg_assign(x, tg_mul(scratch, x, polar));
    return polar;
}

static void align(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch) {
    turn_toward(&scratch, manifold, value, target);
}

static void realign(const tg_manifold *manifold, double *base, const double *target, tg_matrix tangents,
                    tg_scratch scratch) {
    tg_matrix turn = turn_toward(&scratch, manifold, flat(manifold, base), flat(manifold, target));
    if (turn.x)
        tg_turn_tangents(tangents, 0, manifold->given.n, turn, scratch);
}

static const tg_notation notation = {.read = to_real,
                                     .write = from_real,
                                     .origin = origin,
                                     .repair = orthonormalize,
                                     .align = align,
                                     .realign = realign,
                                     .widen = widen,
                                     .narrow = narrow,
                                     .ratio = M_SQRT2};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t n = manifold->given.n, k = manifold->given.k;
    TG_TRY(tg_check_tall(n, k, error));
    TG_TRY(tg_init_notation(manifold, &notation, tg_array_shape(n, k, 2), &tg_grassmann,
                            &(tg_parameters){.n = 2 * n, .k = 2 * k}, arena, error));
    manifold->tangent_size = manifold->shape.size;
    manifold->top_curvature = 4;
    manifold->diameter = M_PI_2 * sqrt((double)tg_min(k, n - k));
    return TG_OK;
}

const tg_manifold_type tg_complex_grassmann = {
    .name = "complex_grassmann",
    .arbitrary = "If modes cross into and out of the subspace, take more or fewer of them, up to a gap in "
                 "the spectrum.",
    .value_text = "[n][k][re, im]; any basis in, an orthonormal one out",
    .metric_text = "2-norm of the principal angles",
    .parameters = {TG_N, TG_K},
    .examples = {"complex_grassmann(6,2)", "complex_grassmann(2,1)", "complex_grassmann(4,3)",
                 "complex_grassmann(2,2)"},
    .is_tall = true,
    .init = init,
};
