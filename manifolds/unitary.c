/* U(n) and its subgroups SU(n) and Sp(n), with the bi-invariant metric Re tr(AᴴB): exp at P is P e^A.

   The work is done on real forms. A tangent is the real matrix Re A + Im A, whose skew
   and symmetric parts give A back. The Cayley map shortens curves, but does not keep the determinant. */
#include "core/linalg/factor.h"
#include "manifolds/registry.h"
#include "manifolds/support/complex_form.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/orthonormal.h"
#include "manifolds/support/planes.h"

static size_t order_of(const tg_manifold *manifold) {
    return manifold->shape.dims[0];
}

static tg_matrix rows_of(const tg_manifold *manifold, const double *x) {
    return tg_view(x, order_of(manifold), 2 * order_of(manifold));
}

static double complex *complex_form(tg_scratch *scratch, tg_matrix real) {
    size_t n = real.rows / 2;
    return (double complex *)tg_block(scratch, tg_view(real.x, n, 4 * n), 0, 0, n, 2 * n).x;
}

/* Sp(n) is the unitary matrices of the form [[X, Y], [-Ȳ, X̄]]. This is the nearest matrix of that form. */
static void make_quaternionic(double complex *z, size_t order) {
    size_t n = order / 2;
    for (size_t i = 0; i < n; i++) {
        double complex *top = z + i * order, *bottom = z + (i + n) * order;
        for (size_t j = 0; j < n; j++) {
            top[j] = (top[j] + conj(bottom[j + n])) / 2;
            top[j + n] = (top[j + n] - conj(bottom[j])) / 2;
            bottom[j] = -conj(top[j + n]);
            bottom[j + n] = conj(top[j]);
        }
    }
}

/* Tangents keep to the subgroup's algebra only up to rounding, which this removes. */
static void keep_in_algebra(const tg_manifold *manifold, double complex *a) {
    size_t n = order_of(manifold);
    if (manifold->type == &tg_compact_symplectic)
        make_quaternionic(a, n);
    if (manifold->type == &tg_special_unitary) {
        double complex trace = 0;
        for (size_t i = 0; i < n; i++)
            trace += a[i * n + i];
        for (size_t i = 0; i < n; i++)
            a[i * n + i] -= trace / (double)n;
    }
}

static void unpack(const tg_manifold *manifold, const double *w, double *a) {
    size_t n = order_of(manifold);
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j < n; j++) {
            a[2 * (i * n + j)] = (w[i * n + j] - w[j * n + i]) / 2;
            a[2 * (i * n + j) + 1] = (w[i * n + j] + w[j * n + i]) / 2;
        }
    }
    keep_in_algebra(manifold, (double complex *)a);
}

static tg_matrix to_algebra(tg_scratch *scratch, const tg_manifold *manifold, tg_matrix tangent) {
    tg_matrix a = tg_blank(scratch, order_of(manifold), 2 * order_of(manifold), tangent.dx);
    unpack(manifold, tangent.x, a.x);
    if (tangent.dx)
        unpack(manifold, tangent.dx, a.dx);
    return tg_real_form(scratch, a);
}

static void from_algebra(const double complex *a, size_t n, double *tangent) {
    for (size_t i = 0; i < n * n; i++)
        tangent[i] = creal(a[i]) + cimag(a[i]);
}

static tg_matrix change_between(tg_scratch *scratch, const tg_manifold *manifold, const double *p,
                                const double *q) {
    return tg_change_between(scratch, tg_real_form(scratch, rows_of(manifold, p)),
                             tg_real_form(scratch, rows_of(manifold, q)));
}

/* The eigenvectors of the unitary I + change, as rows, and the principal angles of its eigenvalues. */
static tg_status find_angles(tg_scratch *scratch, tg_matrix change, double complex **vectors, double **angles,
                             tg_error *error) {
    size_t n = change.rows / 2;
    double complex *values = (double complex *)tg_take(scratch, 2 * n);
    *vectors = (double complex *)tg_take(scratch, 2 * n * n);
    *angles = tg_take(scratch, n);
    TG_TRY(tg_factor_normal(complex_form(scratch, change), n, *vectors, values, error));
    for (size_t i = 0; i < n; i++)
        (*angles)[i] = carg(1 + values[i]);
    return TG_OK;
}

/* The principal angles of a special unitary matrix may sum to any number of turns. Taking those turns from
   the largest gives the shortest logarithm of trace 0. */
static void cancel_turns(double *angles, size_t n) {
    long turns = lround(tg_total(angles, n) / (2 * M_PI));
    double direction = turns < 0 ? -1 : 1;
    tg_scale(angles, direction, n);
    for (turns = labs(turns); turns > 0; turns--)
        angles[tg_index_of_max(angles, n)] -= 2 * M_PI;
    tg_scale(angles, direction, n);
}

static void origin(const tg_manifold *manifold, double *value) {
    for (size_t i = 0, n = order_of(manifold); i < n; i++)
        value[2 * (i * n + i)] = 1;
}

static tg_status remove_determinant(double complex *z, tg_matrix real, tg_scratch scratch, tg_error *error) {
    size_t n = real.rows / 2;
    double complex *vectors;
    double *angles;
    TG_TRY(find_angles(&scratch, tg_shifted(&scratch, -1, 1, real), &vectors, &angles, error));
    double phase = remainder(tg_total(angles, n), 2 * M_PI);
    if (fabs(phase) > M_PI / 2)
        return TG_FAIL(error, TG_OFF_MANIFOLD, "its determinant is %.3g%+.3gi, and must be 1", cos(phase),
                       sin(phase));
    for (size_t i = 0; i < n * n && fabs(phase) > 4 * DBL_EPSILON * (double)n; i++)
        z[i] *= cexp(-I * phase / (double)n);
    return TG_OK;
}

static tg_status make_unitary(const tg_manifold *manifold, double *value, tg_repair *repair,
                              tg_scratch scratch, tg_error *error) {
    size_t n = order_of(manifold);
    tg_matrix z = tg_scaled(&scratch, 1, rows_of(manifold, value));
    if (manifold->type == &tg_compact_symplectic)
        make_quaternionic((double complex *)z.x, n);
    tg_matrix real = tg_real_form(&scratch, z);
    tg_status status = tg_repair_orthonormal(real, repair, scratch, error);
    if (status == TG_OFF_MANIFOLD)
        return TG_FAIL(error, status, "the matrix is far from every element of the %s group",
                       manifold->type->name);
    TG_TRY(status);
    double complex *nearest = complex_form(&scratch, real);
    if (manifold->type == &tg_special_unitary)
        TG_TRY(remove_determinant(nearest, real, scratch, error));
    repair->distance = tg_gap(value, (double *)nearest, 2 * n * n);
    repair->relative = repair->distance / sqrt((double)n);
    tg_copy(value, (double *)nearest, 2 * n * n);
    return TG_OK;
}

static tg_status logarithm(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    size_t n = order_of(manifold);
    double complex *vectors, *a = (double complex *)tg_zeros(&scratch, n, 2 * n, false).x;
    double *angles, least = INFINITY, largest = -INFINITY;
    TG_TRY(find_angles(&scratch, change_between(&scratch, manifold, frame, value), &vectors, &angles, error));
    bool special = manifold->type == &tg_special_unitary;
    if (special)
        cancel_turns(angles, n);
    for (size_t l = 0; l < n; l++, vectors += n) {
        least = fmin(least, angles[l]);
        largest = fmax(largest, angles[l]);
        for (size_t i = 0; i < n; i++)
            for (size_t j = 0; j < n; j++)
                a[i * n + j] += I * angles[l] * vectors[i] * conj(vectors[j]);
    }
    bool unique = (special ? (largest - least) / 2 : fmax(largest, -least)) < M_PI - TG_CUT_MARGIN;
    if (unique)
        keep_in_algebra(manifold, a);
    from_algebra(a, n, tangent);
    return unique ? TG_OK : TG_FAIL(error, TG_CUT_LOCUS, "the value is half a turn from the base point");
}

static void carry(const tg_manifold *manifold, const double *frame, tg_matrix turn, tg_matrix value) {
    tg_set_product(tg_slice(value, 0, order_of(manifold), turn.columns), rows_of(manifold, frame), turn);
}

static void exponential(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    carry(manifold, frame, tg_expm(&scratch, to_algebra(&scratch, manifold, tangent)), value);
}

static tg_status pull_cayley(const tg_manifold *manifold, const double *frame, const double *value,
                             double *tangent, tg_scratch scratch, tg_error *error) {
    tg_matrix a;
    TG_TRY(tg_undo_cayley(&scratch, change_between(&scratch, manifold, frame, value), &a, error));
    from_algebra(complex_form(&scratch, a), order_of(manifold), tangent);
    return TG_OK;
}

static void push_cayley(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    carry(manifold, frame, tg_cayley(&scratch, to_algebra(&scratch, manifold, tangent)), value);
}

static bool mix(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                tg_scratch scratch) {
    size_t n = order_of(manifold);
    tg_matrix from = tg_slice(a, 0, n, 2 * n), generator = tg_blank(&scratch, 2 * n, 2 * n, value.dx);
    tg_scratch rest = scratch;
    tg_matrix back = tg_transpose(&rest, tg_real_form(&rest, from));
    tg_set_product(generator, back, tg_real_form(&rest, tg_slice(b, 0, n, 2 * n)));
    if (!tg_take_near_log(generator, scratch))
        return false;
    double phase = 0;
    for (size_t i = 0; i < n; i++)
        phase += TG_AT(generator, 2 * i, 2 * i + 1);
    tg_set_along(tg_slice(value, 0, n, 2 * n), from, generator, weight, scratch);
    /* Small angles may still sum to whole turns, and then the path leaves SU(n). */
    return manifold->type != &tg_special_unitary || fabs(phase) < M_PI;
}

static void to_tangent(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch) {
    tg_matrix p = tg_real_form(&scratch, rows_of(manifold, frame)),
              change = tg_real_form(&scratch, rows_of(manifold, slope));
    from_algebra(complex_form(&scratch, tg_mul_tn(&scratch, p, change)), order_of(manifold), tangent);
}

static const tg_geometry geometry = {
    .origin = origin,
    .repair = make_unitary,
    .mix = mix,
    .to_tangent = to_tangent,
    .charts = {{"exp", logarithm, exponential},
               {"cayley", pull_cayley, push_cayley, .lipschitz = 1, .tangent_rate = 0.5}},
};

static const tg_geometry special_geometry = {
    .origin = origin,
    .repair = make_unitary,
    .mix = mix,
    .to_tangent = to_tangent,
    .charts = {{"exp", logarithm, exponential}},
};

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t order = manifold->given.n * (manifold->type == &tg_compact_symplectic ? 2 : 1);
    manifold->geometry = manifold->type == &tg_special_unitary ? &special_geometry : &geometry;
    manifold->shape = tg_array_shape(order, order, 2);
    manifold->tangent_size = order * order;
    manifold->top_curvature = order > 1 ? 0.5 : 0;
    /* Every angle is at most π; where the determinant is 1, an odd number of them cannot all be. */
    bool falls_short = manifold->type == &tg_special_unitary && order % 2;
    manifold->diameter = M_PI * sqrt((double)order - (falls_short ? 1 / (double)order : 0));
    manifold->scratch_size = tg_room(20, tg_times(2 * order, 2 * order));
    return TG_OK;
}

const tg_manifold_type tg_unitary = {
    .name = "unitary",
    .arbitrary = "If the columns are eigenvectors, their arbitrary phases must be fixed first.",
    .value_text = "[n][n][re, im], unitary",
    .metric_text = "Re tr(AᴴB)",
    .parameters = {TG_N},
    .examples = {"unitary(2)", "unitary(1)", "unitary(4)"},
    .init = init,
};

const tg_manifold_type tg_special_unitary = {
    .name = "special_unitary",
    .value_text = "[n][n][re, im], unitary with determinant 1",
    .metric_text = "Re tr(AᴴB)",
    .parameters = {TG_N},
    .examples = {"special_unitary(3)", "special_unitary(2)", "special_unitary(1)"},
    .init = init,
};

const tg_manifold_type tg_compact_symplectic = {
    .name = "compact_symplectic",
    .value_text = "[2n][2n][re, im], unitary with UᵀJU = J for J = [[0, I], [-I, 0]]",
    .metric_text = "Re tr(AᴴB)",
    .parameters = {TG_N},
    .examples = {"compact_symplectic(2)", "compact_symplectic(1)"},
    .init = init,
};
