/* m×n matrices U S Vᵀ of rank k, with the Frobenius distance between them. No exp is known, and no curvature
   bound holds, so the orthographic retraction is the only chart (Absil and Oseledets).

   A tangent is (A, M, B), laid out like a value, for A Vᵀ + U M Vᵀ + U Bᵀ with A normal to U and B to V.
   Pulling projects on that space. With K = S + M, pushing gives (U + A K⁻¹) K (V + B K⁻ᵀ)ᵀ, which adds the
   normal term A K⁻¹ Bᵀ; differentiating it gives the constant √((1 + ‖A K⁻¹‖²)(1 + ‖B K⁻ᵀ‖²)). */
#include "core/linalg/factor.h"
#include "manifolds/registry.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/orthonormal.h"

typedef struct {
    tg_matrix u, s, v;
} triple;

static triple split(const tg_manifold *manifold, tg_matrix flat) {
    size_t m = manifold->given.m, n = manifold->given.n, k = manifold->given.k;
    return (triple){tg_slice(flat, 0, m, k), tg_slice(flat, m * k, k, k),
                    tg_slice(flat, m * k + k * k, n, k)};
}

static triple parts_of(const tg_manifold *manifold, const double *x) {
    return split(manifold, tg_view(x, 1, manifold->shape.size));
}

static void origin(const tg_manifold *manifold, double *value) {
    triple x = parts_of(manifold, value);
    tg_set_identity(x.u);
    tg_set_identity(x.s);
    tg_set_identity(x.v);
}

/* S for the bases of `out`, which span the same spaces as those of `x`. */
static void carry_core(triple out, triple x, tg_scratch scratch) {
    tg_matrix left = tg_mul(&scratch, tg_mul_tn(&scratch, out.u, x.u), x.s);
    tg_set_product(out.s, left, tg_mul_tn(&scratch, x.v, out.v));
}

/* Any factors of rank k are a point of the manifold: S takes up what orthonormalising changes. */
static tg_status orthonormalize(const tg_manifold *manifold, double *value, tg_repair *repair,
                                tg_scratch scratch, tg_error *error) {
    triple x = parts_of(manifold, value);
    triple given = split(manifold, tg_scaled(&scratch, 1, tg_view(value, 1, manifold->shape.size)));
    TG_TRY(tg_repair_basis(x.u, repair, scratch, error));
    TG_TRY(tg_repair_basis(x.v, repair, scratch, error));
    if (tg_gap(value, given.u.x, manifold->shape.size) > 0)
        carry_core(x, given, scratch);
    double largest, least;
    TG_TRY(tg_check_rank(x.s, &largest, &least, scratch, error));
    repair->resolution = 2 * DBL_EPSILON * tg_frobenius(x.s);
    return TG_OK;
}

/* Projects y - x on the tangent space at x. What is left is normal_u S normal_vᵀ. */
static void project(triple x, triple y, triple tangent, tg_matrix normal_u, tg_matrix normal_v,
                    tg_scratch scratch) {
    tg_matrix along_u = tg_mul_tn(&scratch, x.u, y.u), along_v = tg_mul_tn(&scratch, y.v, x.v);
    tg_matrix left = tg_mul(&scratch, along_u, y.s);
    tg_assign(normal_u, tg_normal_part(&scratch, x.u, y.u));
    tg_assign(normal_v, tg_normal_part(&scratch, x.v, y.v));
    tg_set_product(tangent.u, normal_u, tg_mul(&scratch, y.s, along_v));
    tg_set_sum(tangent.s, 1, tg_mul(&scratch, left, along_v), -1, x.s);
    tg_set_product(tangent.v, normal_v, tg_transpose(&scratch, left));
}

static tg_status measure(const tg_manifold *manifold, const double *a, const double *b, double *distance,
                         tg_scratch scratch, tg_error *error) {
    triple y = parts_of(manifold, b), normal = parts_of(manifold, tg_take(&scratch, manifold->shape.size));
    double *tangent = tg_take(&scratch, manifold->tangent_size);
    project(parts_of(manifold, a), y, parts_of(manifold, tangent), normal.u, normal.v, scratch);
    tg_matrix q;
    TG_TRY(tg_factor_qr(&scratch, normal.v, y.s.rows, &q, error));
    tg_matrix rest = tg_mul(&scratch, normal.u, tg_mul(&scratch, y.s, tg_mul_tn(&scratch, normal.v, q)));
    *distance = hypot(tg_norm(tangent, manifold->tangent_size), tg_frobenius(rest));
    return TG_OK;
}

static tg_status pull_orthographic(const tg_manifold *manifold, const double *frame, const double *value,
                                   double *tangent, tg_scratch scratch, tg_error *error) {
    triple x = parts_of(manifold, frame), t = parts_of(manifold, tangent);
    triple normal = parts_of(manifold, tg_take(&scratch, manifold->shape.size));
    project(x, parts_of(manifold, value), t, normal.u, normal.v, scratch);
    /* The chart is torn where K is singular, so a K of the other sign lies beyond it. */
    tg_matrix core = tg_sum(&scratch, 1, x.s, 1, t.s);
    double loss = tg_frobenius(tg_inverse(&scratch, core)) * tg_frobenius(parts_of(manifold, value).s);
    if (tg_determinant_sign(core, scratch) != tg_determinant_sign(x.s, scratch) || !(loss < 1 / DBL_EPSILON))
        return TG_FAIL(error, TG_OUTSIDE_CHART,
                       "the value is too far from the base point for the orthographic chart");
    return TG_OK;
}

static void push_orthographic(const tg_manifold *manifold, const double *frame, tg_matrix tangent,
                              tg_matrix value, tg_scratch scratch) {
    triple x = parts_of(manifold, frame), t = split(manifold, tangent), out = split(manifold, value);
    tg_matrix core = tg_sum(&scratch, 1, x.s, 1, t.s), inverse = tg_inverse(&scratch, core);
    triple moved = {tg_mul(&scratch, t.u, inverse), core, tg_mul_nt(&scratch, t.v, inverse)};
    tg_set_sum(moved.u, 1, moved.u, 1, x.u);
    tg_set_sum(moved.v, 1, moved.v, 1, x.v);
    tg_set_orthonormal(out.u, moved.u, tg_inverse_cholesky, scratch);
    tg_set_orthonormal(out.v, moved.v, tg_inverse_cholesky, scratch);
    carry_core(out, moved, scratch);
}

/* From ‖A K⁻¹‖ and ‖B K⁻ᵀ‖, on a ball whose radius times ‖K⁻¹‖ is `slack`. Within it, K⁻¹ changes by a factor
   of at most 1 / (1 - slack). */
static double constant_on_ball(double a, double b, double slack) {
    return slack < 1 ? hypot(1, (a + slack) / (1 - slack)) * hypot(1, (b + slack) / (1 - slack)) : INFINITY;
}

static tg_stretch stretch(const tg_manifold *manifold, const double *frame, const double *tangent,
                          double radius, tg_scratch scratch) {
    triple t = parts_of(manifold, tangent);
    tg_matrix inverse = tg_inverse(&scratch, tg_sum(&scratch, 1, parts_of(manifold, frame).s, 1, t.s));
    tg_matrix left = tg_mul(&scratch, t.u, inverse), right = tg_mul_nt(&scratch, t.v, inverse);
    return (tg_stretch){NAN,
                        constant_on_ball(tg_spectral_bound(left, scratch), tg_spectral_bound(right, scratch),
                                         radius * tg_spectral_bound(inverse, scratch))};
}

/* Beside a singular value above this, what the squares in a column lose to underflow is nothing. */
static const double LEAST_SQUARABLE = 1e-130;

static void add_column_norms(double *sums, tg_matrix a) {
    for (size_t j = 0; j < a.columns; j++) {
        double sum = 0;
        for (size_t i = 0; i < a.rows; i++)
            sum += TG_AT(a, i, j) * TG_AT(a, i, j);
        sums[j] += sqrt(sum);
    }
}

/* Bounds ‖A K⁻¹‖, or with `of_v` ‖B K⁻ᵀ‖. It differs from the first row's L by (ΔA - L ΔK) K⁻¹. In the
   singular vectors of that row's K, let G bound ΔK by entries, and d the first factor by columns. Then d (Σ -
   G)⁻¹ bounds the difference by columns, if Σ - G is an M-matrix. So a large singular value may move by far
   more than the least one is, which a ball forbids. */
static double slope_on_terms(const tg_manifold *manifold, tg_svd core, tg_matrix terms, double radius,
                             bool of_v, tg_scratch scratch) {
    size_t k = core.count;
    tg_matrix z = tg_transpose(&scratch, core.vt), left = of_v ? z : core.u, right = of_v ? core.u : z;
    triple first = parts_of(manifold, terms.x);
    tg_matrix slope = tg_mul(&scratch, of_v ? first.v : first.u, right),
              gap = tg_blank(&scratch, k, k, false);
    tg_matrix moves = tg_blank(&scratch, 1, k, false);
    for (size_t j = 0; j < k; j++)
        moves.x[j] = 1 / core.s[j];
    tg_scale_columns(slope, moves.x);
    double steepest = tg_spectral_bound(slope, scratch);
    for (size_t i = 0; i < k; i++)
        for (size_t j = 0; j < k; j++)
            TG_AT(gap, i, j) = (i == j ? core.s[i] : 0) - radius;
    for (size_t j = 0; j < k; j++)
        moves.x[j] = radius * hypot(1, steepest);
    for (size_t term = 1; term < terms.rows; term++) {
        tg_scratch own = scratch;
        triple t = parts_of(manifold, &TG_AT(terms, term, 0));
        tg_matrix change =
            tg_mul_tn(&own, left, of_v ? tg_mul_tn(&own, t.s, right) : tg_mul(&own, t.s, right));
        tg_matrix rest = tg_mul(&own, of_v ? t.v : t.u, right);
        tg_set_sum(rest, 1, rest, -1, tg_mul(&own, slope, change));
        add_column_norms(moves.x, rest);
        for (size_t i = 0; i < k * k; i++)
            gap.x[i] -= fabs(change.x[i]);
    }
    tg_matrix inverse = tg_inverse(&scratch, gap);
    for (size_t i = 0; i < k; i++)
        if (!(tg_total(&TG_AT(inverse, i, 0), k) > 0))
            return INFINITY;
    return steepest + tg_frobenius(tg_mul(&scratch, moves, inverse));
}

static tg_stretch stretch_on_terms(const tg_manifold *manifold, const double *frame, tg_matrix terms,
                                   double radius, tg_scratch scratch) {
    tg_svd core;
    tg_error ignored;
    tg_matrix middle = tg_sum(&scratch, 1, parts_of(manifold, frame).s, 1, parts_of(manifold, terms.x).s);
    if (tg_factor_svd(&scratch, middle, &core, &ignored) != TG_OK ||
        !(core.s[core.count - 1] > LEAST_SQUARABLE))
        return (tg_stretch){NAN, INFINITY};
    radius += DBL_EPSILON * (double)core.count * core.s[0]; /* The SVD's own error. */
    double a = slope_on_terms(manifold, core, terms, radius, false, scratch);
    double b = isfinite(a) ? slope_on_terms(manifold, core, terms, radius, true, scratch) : INFINITY;
    return (tg_stretch){NAN, hypot(1, a) * hypot(1, b)};
}

/* Each basis turns to its nearest, and S follows. S has units, so it has no say. */
static void align(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch) {
    triple x = split(manifold, value), toward = split(manifold, target);
    tg_matrix left = tg_turn_toward(&scratch, x.u, toward.u), right = tg_turn_toward(&scratch, x.v, toward.v);
    tg_assign(x.s, tg_mul_tn(&scratch, left, tg_mul(&scratch, x.s, right)));
}

/* With U L and V R for bases, (A, M, B) becomes (A R, LᵀM R, B L). */
static void realign(const tg_manifold *manifold, double *base, const double *target, tg_matrix tangents,
                    tg_scratch scratch) {
    triple x = parts_of(manifold, base), toward = parts_of(manifold, target);
    tg_matrix left = tg_turn_toward(&scratch, x.u, toward.u), right = tg_turn_toward(&scratch, x.v, toward.v);
    tg_turn_tangents(tangents, 0, x.u.rows + x.s.rows, right, scratch);
    tg_turn_tangents(tangents, (size_t)(x.v.x - base), x.v.rows, left, scratch);
    tg_assign(x.s, tg_mul_tn(&scratch, left, tg_mul(&scratch, x.s, right)));
    for (size_t i = 0; i < tangents.rows; i++) {
        tg_scratch rest = scratch;
        tg_matrix core = parts_of(manifold, &TG_AT(tangents, i, 0)).s;
        tg_assign(core, tg_mul_tn(&rest, left, core));
    }
}

static bool mix(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                tg_scratch scratch) {
    triple from = split(manifold, a), to = split(manifold, b), out = split(manifold, value);
    tg_set_between(out.s, from.s, to.s, weight);
    tg_matrix core = tg_view(out.s.x, out.s.rows, out.s.rows);
    double condition = tg_frobenius(tg_inverse(&scratch, tg_scaled(&scratch, 1 / tg_frobenius(core), core)));
    return condition * tg_rank_threshold(core.rows) < 1 &&
           tg_mix_columns(from.u, to.u, weight, out.u, scratch) &&
           tg_mix_columns(from.v, to.v, weight, out.v, scratch);
}

static void to_tangent(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch) {
    triple x = parts_of(manifold, frame), change = parts_of(manifold, slope), t = parts_of(manifold, tangent);
    tg_set_product(t.u, change.u, x.s);
    tg_assign(t.s, change.s);
    tg_set_product(t.v, change.v, tg_transpose(&scratch, x.s));
}

static tg_status check_path(const tg_manifold *manifold, const double *frame, const double *tangent,
                            tg_scratch scratch, tg_error *error) {
    return tg_check_rank_on_line(parts_of(manifold, frame).s, parts_of(manifold, tangent).s, scratch, error);
}

/* A K⁻¹, ε K⁻¹ and B K⁻ᵀ, over det K. A change of the tangent by s times K's least singular value, for a
   small k s, changes det K by about k s of itself, and each fraction F by at most about s (1 + ‖F‖). The blur
   is twice the sum of those, and the rounding of the logarithms. */
static tg_denominator fractions_at(const tg_manifold *manifold, const double *frame, const double *tangent,
                                   double doubt, double epsilon, double *fractions, tg_scratch scratch) {
    triple t = parts_of(manifold, tangent), out = parts_of(manifold, fractions);
    tg_matrix core = tg_sum(&scratch, 1, parts_of(manifold, frame).s, 1, t.s);
    size_t k = core.rows;
    tg_svd svd;
    tg_error ignored;
    if (tg_factor_svd(&scratch, core, &svd, &ignored) != TG_OK || !(svd.s[k - 1] > LEAST_SQUARABLE))
        return (tg_denominator){.blur = INFINITY};
    doubt += DBL_EPSILON * (double)k * (svd.s[0] + tg_norm(tangent, manifold->tangent_size));
    tg_denominator determinant = {0, tg_determinant_sign(core, scratch),
                                  2 * (double)(k + 3) * doubt / svd.s[k - 1]};
    for (size_t i = 0; i < k; i++) {
        determinant.logarithm += log(svd.s[i]);
        svd.s[i] = 1 / svd.s[i];
    }
    determinant.blur += DBL_EPSILON * (double)(k * k) * (fabs(log(svd.s[0])) + fabs(log(svd.s[k - 1])));
    /* Factor by factor, since A times a rounded K⁻¹ would lose the condition number twice. */
    tg_matrix left = tg_mul_nt(&scratch, t.u, svd.vt), right = tg_mul(&scratch, t.v, svd.u);
    tg_matrix v = tg_transpose(&scratch, svd.vt), ut = tg_transpose(&scratch, svd.u);
    tg_scale_columns(left, svd.s);
    tg_scale_columns(right, svd.s);
    tg_scale_columns(v, svd.s);
    tg_set_product(out.u, left, ut);
    tg_set_product(out.s, tg_scaled(&scratch, epsilon, v), ut);
    tg_set_product(out.v, right, svd.vt);
    return determinant;
}

static double constant_of_fractions(const tg_manifold *manifold, tg_matrix terms, double radius,
                                    tg_scratch scratch) {
    triple first = parts_of(manifold, terms.x);
    double a = tg_spectral_bound(first.u, scratch), b = tg_spectral_bound(first.v, scratch),
           slack = tg_spectral_bound(first.s, scratch);
    for (size_t term = 1; term < terms.rows; term++) {
        triple t = parts_of(manifold, &TG_AT(terms, term, 0));
        a += tg_frobenius(t.u);
        b += tg_frobenius(t.v);
        slack += tg_frobenius(t.s);
    }
    return constant_on_ball(a + radius, b + radius, slack + radius);
}

static const tg_fractions fractions = {fractions_at, constant_of_fractions};

static const tg_geometry geometry = {
    .origin = origin,
    .repair = orthonormalize,
    .distance = measure,
    .align = align,
    .realign = realign,
    .mix = mix,
    .to_tangent = to_tangent,
    .check_path = check_path,
    .charts = {{"orthographic", pull_orthographic, push_orthographic, .stretch = stretch,
                .stretch_on_terms = stretch_on_terms, .fractions = &fractions}},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t m = manifold->given.m, n = manifold->given.n, k = manifold->given.k;
    tg_shape *parts = tg_arena_take(arena, 3, sizeof *parts);
    if (!parts)
        return TG_OUT_OF_MEMORY(error);
    parts[0] = tg_array_shape(m, k, 0);
    parts[1] = tg_array_shape(k, k, 0);
    parts[1].variant = TG_DIAGONAL;
    parts[2] = tg_array_shape(n, k, 0);
    manifold->geometry = &geometry;
    manifold->shape = tg_list_shape(parts, 3);
    manifold->tangent_size = manifold->shape.size;
    manifold->scratch_size = tg_tall_room(m + n, k);
    manifold->curvature = NAN;
    return tg_check_tall(tg_min(m, n), k, error);
}

const tg_manifold_type tg_fixed_rank = {
    .name = "fixed_rank",
    .value_text = "[U [m][k], S [k][k], V [n][k]] of U S Vᵀ; a vector of singular values is accepted for S",
    .metric_text = "Frobenius distance between the matrices",
    .parameters = {TG_M, TG_N, TG_K},
    .examples = {"fixed_rank(6,5,2)", "fixed_rank(3,2,2)", "fixed_rank(2,4,1)"},
    .init = init,
};
