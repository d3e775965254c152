/* Symmetric positive definite matrices. A tangent is the upper triangle of a symmetric V, row by row, with
   the entries off the diagonal times √2.

   Affine-invariant: exp at P is √P e^V √P, and curvature is at least -1/2. Log-Euclidean: exp at P is
   e^(log P + V), and the space is flat. Both are pushed as B Bᵀ, which is positive whatever the rounding. */
#include "core/linalg/factor.h"
#include "manifolds/registry.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/orthonormal.h"
#include "manifolds/support/packed.h"
#include "manifolds/support/space.h"

enum { AFFINE_INVARIANT, LOG_EUCLIDEAN };

/* Matrix 0 of a frame is P. Then come √P and its inverse, or log P. */
static tg_matrix square(const tg_manifold *manifold, const double *x, size_t index) {
    return tg_view(x + index * manifold->shape.size, manifold->given.n, manifold->given.n);
}

/* V / 2 */
static void spread_half(const double *tangent, double *v, size_t n) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = i; j < n; j++)
            v[i * n + j] = v[j * n + i] = *tangent++ * (i == j ? 0.5 : 0.5 * M_SQRT1_2);
}

static void from_symmetric(tg_matrix v, double *tangent) {
    for (size_t i = 0; i < v.rows; i++)
        for (size_t j = i; j < v.rows; j++)
            *tangent++ = (TG_AT(v, i, j) + TG_AT(v, j, i)) * (i == j ? 0.5 : M_SQRT1_2);
}

/* Definiteness is judged on the matrix scaled to a unit diagonal, so that the units of its rows do not
 * matter. */
static tg_status symmetrize(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                            tg_error *error) {
    size_t n = manifold->given.n;
    tg_matrix given = square(manifold, value, 0), symmetric = tg_symmetric_part(&scratch, given), vectors;
    tg_matrix scaled = tg_blank(&scratch, n, n, false), skew = tg_skew_part(&scratch, given);
    bool positive = true;
    for (size_t i = 0; i < n * n; i++) {
        double unit = sqrt(TG_AT(given, i / n, i / n)) * sqrt(TG_AT(given, i % n, i % n));
        scaled.x[i] = symmetric.x[i] / unit;
        skew.x[i] /= unit;
        positive = positive && isfinite(scaled.x[i]);
    }
    double *eigenvalues = NULL;
    if (positive)
        TG_TRY(tg_factor_symmetric(&scratch, scaled, &vectors, &eigenvalues, error));
    if (!positive || eigenvalues[0] <= 4 * DBL_EPSILON * (double)n) {
        TG_TRY(tg_factor_symmetric(&scratch, symmetric, &vectors, &eigenvalues, error));
        tg_error_set(
            error, TG_OFF_MANIFOLD, "",
            "the matrix is not positive definite: its least eigenvalue is %.3g, and its largest %.3g",
            eigenvalues[0], eigenvalues[n - 1]);
        if (manifold->given.form == TG_FULL)
            tg_suggest_orders(manifold, value, scratch, error);
        return TG_OFF_MANIFOLD;
    }
    repair->relative = tg_frobenius(skew) / tg_frobenius(scaled);
    repair->distance = tg_frobenius(skew) / eigenvalues[0];
    repair->resolution *= tg_frobenius(scaled) / eigenvalues[0];
    if (manifold->given.choice == LOG_EUCLIDEAN) /* Its logarithms are rounded too. */
        for (size_t i = 0; i < n; i++)
            repair->resolution += DBL_EPSILON * fabs(log(TG_AT(given, i, i)));
    tg_assign(given, symmetric);
    return TG_OK;
}

/* log(b q bᵀ), or log q without b. The singular values of a factor span half as many decades as the
 * eigenvalues. */
static tg_status log_of(tg_scratch *scratch, tg_matrix q, const tg_matrix *b, tg_matrix *out,
                        tg_error *error) {
    tg_matrix lower;
    tg_svd svd;
    TG_TRY(tg_factor_cholesky(scratch, q, &lower, error));
    TG_TRY(tg_factor_svd(scratch, b ? tg_mul(scratch, *b, lower) : lower, &svd, error));
    for (size_t i = 0; i < q.rows; i++)
        svd.s[i] = 2 * log(svd.s[i]);
    *out = tg_compose_symmetric(scratch, svd.u, svd.s);
    return TG_OK;
}

/* √P is the Cholesky factor L times a rotation. Written so, its square is P to the accuracy of L, however
   differently the rows are scaled. */
static tg_status prepare_roots(const tg_manifold *manifold, double *frame, tg_scratch scratch,
                               tg_error *error) {
    tg_matrix lower;
    tg_svd svd;
    TG_TRY(tg_factor_cholesky(&scratch, square(manifold, frame, 0), &lower, error));
    TG_TRY(tg_factor_svd(&scratch, lower, &svd, error));
    tg_matrix turn = tg_transpose(&scratch, tg_mul(&scratch, svd.u, svd.vt));
    tg_set_product(square(manifold, frame, 1), lower, turn);
    tg_matrix inverse_upper = tg_inverse(&scratch, tg_transpose(&scratch, lower));
    tg_assign(square(manifold, frame, 2), tg_transpose(&scratch, tg_mul(&scratch, inverse_upper, turn)));
    return TG_OK;
}

static tg_status pull_affine(const tg_manifold *manifold, const double *frame, const double *value,
                             double *tangent, tg_scratch scratch, tg_error *error) {
    tg_matrix inverse_root = square(manifold, frame, 2), q = square(manifold, value, 0), v;
    tg_matrix difference = tg_sum(&scratch, 1, q, -1, square(manifold, frame, 0));
    tg_matrix change = tg_mul_nt(&scratch, tg_mul(&scratch, inverse_root, difference), inverse_root);
    if (tg_frobenius(change) < 0.5) { /* The difference keeps the relative accuracy of a short distance. */
        double *eigenvalues;
        TG_TRY(tg_factor_symmetric(&scratch, change, &v, &eigenvalues, error));
        for (size_t i = 0; i < q.rows; i++)
            eigenvalues[i] = log1p(eigenvalues[i]);
        v = tg_compose_symmetric(&scratch, v, eigenvalues);
    } else {
        TG_TRY(log_of(&scratch, q, &inverse_root, &v, error));
    }
    from_symmetric(v, tangent);
    return TG_OK;
}

/* B Bᵀ and its derivatives, dB Bᵀ plus the transpose of that. */
static void put_grams(tg_jet b, const tg_pushing *job, tg_scratch scratch) {
    size_t n = b.n;
    tg_jet half = tg_blank_jet(&scratch, n, b.directions);
    tg_multiply(half.x, b.x, tg_transpose(&scratch, tg_jet_value(b)).x, (1 + b.directions) * n, n, n);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < n; j++) {
            job->value[i * n + j] = half.x[tg_min(i, j) * n + tg_max(i, j)];
            for (size_t d = 0; d < b.directions; d++)
                job->jacobian[d * job->jacobian_step + i * n + j] =
                    tg_jet_row(half, d, i)[j] + tg_jet_row(half, d, j)[i];
        }
    }
}

static bool affine_along(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                         tg_scratch scratch) {
    size_t n = manifold->given.n;
    if (n == 3 && tg_push_in_space(TG_STRAIN, frame, job))
        return true;
    tg_jet half = tg_spread_jet(&scratch, job, n, spread_half);
    tg_exponentiate(half, scratch);
    half = tg_left_multiplied(&scratch, square(manifold, frame, 1).x, half);
    put_grams(half, job, scratch);
    return true;
}

static void push_affine(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    tg_pushing job = tg_pushing_of(tangent, value);
    affine_along(manifold, frame, &job, scratch);
}

static void block_exp(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_lanes *beyond, tg_scratch scratch) {
    tg_push_block_in_space(TG_STRAIN, frame, job, beyond);
}

static tg_status prepare_log(const tg_manifold *manifold, double *frame, tg_scratch scratch,
                             tg_error *error) {
    tg_matrix logarithm;
    TG_TRY(log_of(&scratch, square(manifold, frame, 0), NULL, &logarithm, error));
    tg_assign(square(manifold, frame, 1), tg_symmetric_part(&scratch, logarithm));
    return TG_OK;
}

/* Subtracting two logarithms loses a short distance. The derivative of log at the midpoint gives it instead,
   with a relative error of its square. */
static tg_status short_log_difference(tg_matrix p, tg_matrix q, tg_matrix v, tg_scratch scratch,
                                      tg_error *error) {
    tg_matrix vectors;
    double *eigenvalues;
    TG_TRY(tg_factor_symmetric(&scratch, tg_sum(&scratch, 0.5, p, 0.5, q), &vectors, &eigenvalues, error));
    tg_matrix change = tg_mul_tn(&scratch, vectors, tg_mul(&scratch, tg_sum(&scratch, 1, q, -1, p), vectors));
    if (!(tg_frobenius(change) < 1e-6 * eigenvalues[0]))
        return TG_OK;
    for (size_t i = 0; i < p.rows; i++) {
        for (size_t j = 0; j < p.rows; j++) {
            double least = fmin(eigenvalues[i], eigenvalues[j]), gap = fabs(eigenvalues[i] - eigenvalues[j]);
            TG_AT(change, i, j) *= gap > 0 ? log1p(gap / least) / gap : 1 / least;
        }
    }
    tg_assign(v, tg_mul_nt(&scratch, tg_mul(&scratch, vectors, change), vectors));
    return TG_OK;
}

static tg_status pull_log(const tg_manifold *manifold, const double *frame, const double *value,
                          double *tangent, tg_scratch scratch, tg_error *error) {
    tg_matrix q = square(manifold, value, 0), v;
    TG_TRY(log_of(&scratch, q, NULL, &v, error));
    tg_set_sum(v, 1, v, -1, square(manifold, frame, 1));
    if (tg_frobenius(v) < 1e-6)
        TG_TRY(short_log_difference(square(manifold, frame, 0), q, v, scratch, error));
    from_symmetric(v, tangent);
    return TG_OK;
}

/* The overall scale goes around the matrix exponential, which would need many squarings for it. */
static void put_square_of_exp(tg_jet half, const tg_pushing *job, tg_scratch scratch) {
    double level = tg_trace(tg_jet_value(half)) / (double)half.n;
    tg_add_to_diagonal(tg_jet_value(half), -level);
    tg_exponentiate(half, scratch);
    tg_scale(half.x, exp(level), tg_jet_size(half));
    put_grams(half, job, scratch);
}

static bool log_along(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_scratch scratch) {
    tg_jet half = tg_spread_jet(&scratch, job, manifold->given.n, spread_half);
    tg_set_sum(tg_jet_value(half), 0.5, square(manifold, frame, 1), 1, tg_jet_value(half));
    put_square_of_exp(half, job, scratch);
    return true;
}

static void push_log(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                     tg_scratch scratch) {
    tg_pushing job = tg_pushing_of(tangent, value);
    log_along(manifold, frame, &job, scratch);
}

/* With a = F Fᵀ, the geodesic is F (F⁻¹ b F⁻ᵀ)^w Fᵀ. */
static bool mix_affine(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                       tg_scratch scratch) {
    tg_matrix from = tg_gram_factor(&scratch, tg_shaped(manifold, a)),
              to = tg_gram_factor(&scratch, tg_shaped(manifold, b));
    tg_matrix generator = tg_log_of_gram(&scratch, tg_solve(&scratch, from, to));
    tg_set_along(to, from, generator, tg_dual_shifted(0, 0.5, weight), scratch);
    tg_pushing job = tg_pushing_of(to, value);
    put_grams(tg_jet_of(&scratch, to), &job, scratch);
    return true;
}

static bool mix_log(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                    tg_scratch scratch) {
    tg_matrix from = tg_log_of_gram(&scratch, tg_gram_factor(&scratch, tg_shaped(manifold, a)));
    tg_matrix to = tg_log_of_gram(&scratch, tg_gram_factor(&scratch, tg_shaped(manifold, b)));
    tg_set_between(to, from, to, weight);
    tg_set_sum(to, 0.5, to, 0, to);
    tg_pushing job = tg_pushing_of(to, value);
    put_square_of_exp(tg_jet_of(&scratch, to), &job, scratch);
    return true;
}

static void affine_tangent(const tg_manifold *manifold, const double *frame, const double *slope,
                           double *tangent, tg_scratch scratch) {
    tg_matrix inverse_root = square(manifold, frame, 2);
    from_symmetric(
        tg_mul_nt(&scratch, tg_mul(&scratch, inverse_root, square(manifold, slope, 0)), inverse_root),
        tangent);
}

static void log_tangent(const tg_manifold *manifold, const double *frame, const double *slope,
                        double *tangent, tg_scratch scratch) {
    tg_matrix moving = square(manifold, frame, 0);
    moving.dx = (double *)slope;
    from_symmetric(tg_slope(tg_log_of_gram(&scratch, tg_gram_factor(&scratch, moving))), tangent);
}

static const tg_geometry geometries[] = {
    [AFFINE_INVARIANT] = {tg_identity_origin, symmetrize, prepare_roots,
                          .charts = {{"exp", pull_affine, push_affine, .push_along = affine_along}},
                          .mix = mix_affine, .to_tangent = affine_tangent},
    [LOG_EUCLIDEAN] = {tg_identity_origin, symmetrize, prepare_log,
                       .charts = {{"exp", pull_log, push_log, .push_along = log_along}}, .mix = mix_log,
                       .to_tangent = log_tangent},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    if (manifold->given.form != TG_FULL && manifold->given.form != TG_WITHIN)
        return tg_init_packed(manifold, arena, error);
    size_t n = manifold->given.n;
    bool affine = manifold->given.choice == AFFINE_INVARIANT;
    manifold->geometry = &geometries[manifold->given.choice];
    manifold->shape = tg_array_shape(n, n, 0);
    manifold->shape.variant = TG_TRIANGLE;
    manifold->tangent_size = n * (n + 1) / 2;
    manifold->prepared_size = (affine ? 2 : 1) * n * n;
    manifold->scratch_size = tg_room(24, n * n);
    manifold->curvature = affine ? -0.5 : 0;
    manifold->block_exp = affine && n == 3 ? block_exp : NULL;
    manifold->direction_scratch = tg_room(4, n * n);
    return TG_OK;
}

const tg_manifold_type tg_spd = {
    .name = "spd",
    .value_text = "[n][n], symmetric positive definite; the upper triangle, row by row, is accepted. With an "
                  "`order`, [n(n+1)/2] in and out",
    .metric_text = "affine-invariant or log-Euclidean",
    .parameters = {TG_N, TG_METRIC, TG_PACKING},
    .forms = TG_PACKINGS,
    .choices = {[AFFINE_INVARIANT] = "affine_invariant", [LOG_EUCLIDEAN] = "log_euclidean"},
    .examples = {"spd(3)", "spd(2)", "spd(1)", "spd(3,log_euclidean)", "spd(3,voigt)",
                 "spd(4,log_euclidean,lower)", "spd(2,upper)"},
    .init = init,
};
