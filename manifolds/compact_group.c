/* The connected subgroup of SO(N) whose Lie algebra the generators span, with the metric ½ tr(AᵀB). It is
   totally geodesic, so exp at P is P e^A and curvature is not negative. A tangent is the coordinates of A in
   the generators, orthonormalised in their order.

   The principal logarithm is the shortest in SO(N), and so in the group whenever it lies in the algebra. When
   it does not, some planes must turn the long way round, and the choices are searched. */
#include "core/base/random.h"
#include "manifolds/registry.h"
#include "manifolds/support/joins.h"
#include "manifolds/support/orthonormal.h"
#include "manifolds/support/planes.h"

enum { MOST_BRANCHES = 200000, MOST_RESTARTS = 40, MOST_DESCENT_STEPS = 60 };

/* Relative sizes below which a generator's defects, and a logarithm's distance from the algebra, are
 * rounding. */
static const double GENERATOR_SLACK = 1e-9, ALGEBRA_SLACK = 1e-6;

/* One flat N×N matrix in each row. */
static tg_matrix basis_of(const tg_manifold *manifold) {
    return tg_view(manifold->data, manifold->tangent_size, manifold->shape.size);
}

static tg_matrix square(const tg_manifold *manifold, const double *x) {
    return tg_view(x, manifold->given.n, manifold->given.n);
}

static tg_matrix to_algebra(tg_scratch *scratch, const tg_manifold *manifold, tg_matrix tangent) {
    return tg_slice(tg_mul(scratch, tangent, basis_of(manifold)), 0, manifold->given.n, manifold->given.n);
}

/* Writes the coordinates of a's projection on the algebra, and leaves the rest in a. */
static void split_off_algebra(const tg_manifold *manifold, tg_matrix a, double *tangent) {
    tg_matrix basis = basis_of(manifold);
    for (size_t i = 0; i < basis.rows; i++) {
        tangent[i] = tg_dot(&TG_AT(basis, i, 0), a.x, basis.columns) / 2;
        tg_combine(a.x, 1, a.x, -tangent[i], &TG_AT(basis, i, 0), basis.columns);
    }
}

typedef struct {
    size_t count, visits;
    const double *principal;
    tg_matrix
        outside; /* for angles θ, θᵀ outside θ is the squared distance of their logarithm from the algebra */
    double *angles, *best;
    double best_square, runner_up_square;
} branch_search;

static bool is_in_algebra(const branch_search *search) {
    double square_distance = 0;
    for (size_t i = 0; i < search->count; i++)
        square_distance +=
            search->angles[i] * tg_dot(&TG_AT(search->outside, i, 0), search->angles, search->count);
    return square_distance < ALGEBRA_SLACK * ALGEBRA_SLACK;
}

/* Depth first over whole turns added to each plane, dropping every choice longer than the best so far. */
static void search_branches(branch_search *search, size_t plane, double square_length) {
    if (square_length > search->best_square * (1 + TG_CUT_MARGIN) || ++search->visits > MOST_BRANCHES)
        return;
    if (plane == search->count) {
        if (!is_in_algebra(search))
            return;
        search->runner_up_square = fmax(square_length, search->best_square);
        search->best_square = fmin(square_length, search->best_square);
        tg_copy(search->best, search->angles, search->count);
        return;
    }
    double principal = search->principal[plane];
    for (int choice = 0; choice < 5; choice++) {
        int turns = choice % 2 ? -(choice + 1) / 2 : choice / 2;
        double angle = principal + 2 * M_PI * (principal < 0 ? -turns : turns);
        search->angles[plane] = angle;
        search_branches(search, plane + 1, square_length + angle * angle);
    }
}

/* The Gram matrix of what each plane's unit turn has outside the algebra. */
static tg_matrix outside_gram(tg_scratch *scratch, const tg_manifold *manifold, const tg_planes *planes) {
    size_t count = planes->count;
    tg_matrix gram = tg_blank(scratch, count, count, false);
    tg_scratch rest = *scratch;
    tg_matrix inside = tg_blank(&rest, count, manifold->tangent_size, false);
    tg_matrix turn = square(manifold, tg_take(&rest, manifold->shape.size));
    for (size_t i = 0; i < count; i++) {
        tg_planes one = {1, tg_slice(planes->axes, 2 * i * turn.rows, 2, turn.rows), NULL};
        tg_set_turns(turn, &one, (double[]){1}, rest);
        split_off_algebra(manifold, turn, &TG_AT(inside, i, 0));
    }
    tg_assign(gram, tg_shifted(&rest, 1, -1, tg_mul_nt(&rest, inside, inside)));
    return gram;
}

static tg_status logarithm(const tg_manifold *manifold, const double *frame, const double *value,
                           double *tangent, tg_scratch scratch, tg_error *error) {
    tg_planes planes;
    tg_matrix a = square(manifold, tg_take(&scratch, manifold->shape.size));
    TG_TRY(tg_find_planes(&scratch,
                          tg_change_between(&scratch, square(manifold, frame), square(manifold, value)),
                          &planes, error));
    tg_set_turns(a, &planes, planes.angles, scratch);
    split_off_algebra(manifold, a, tangent);
    if (tg_frobenius(a) < ALGEBRA_SLACK)
        return tg_check_half_turns(&planes, error);

    /* Choices beyond two turns are not tried, and any of those is longer than 5π. */
    const double longest = 25 * M_PI * M_PI;
    branch_search search = {.count = planes.count,
                            .principal = planes.angles,
                            .outside = outside_gram(&scratch, manifold, &planes),
                            .angles = tg_take(&scratch, planes.count),
                            .best = tg_take(&scratch, planes.count),
                            .best_square = longest};
    search_branches(&search, 0, 0);
    if (search.visits > MOST_BRANCHES || search.best_square == longest)
        return TG_FAIL(error, TG_NO_CONVERGENCE,
                       "the values are too far apart for a shortest logarithm to be found inside the group");
    tg_set_turns(a, &planes, search.best, scratch);
    split_off_algebra(manifold, a, tangent);
    if (search.runner_up_square <= search.best_square * (1 + TG_CUT_MARGIN))
        return TG_FAIL(error, TG_CUT_LOCUS, "two shortest paths lead from the base point to the value");
    return TG_OK;
}

static void exponential(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                        tg_scratch scratch) {
    tg_matrix turn = tg_expm(&scratch, to_algebra(&scratch, manifold, tangent));
    tg_set_product(tg_slice(value, 0, turn.rows, turn.rows), square(manifold, frame), turn);
}

static void advance(const tg_manifold *manifold, tg_matrix g, const double *step, tg_scratch scratch) {
    tg_matrix from = tg_scaled(&scratch, 1, g);
    exponential(manifold, from.x, tg_view(step, 1, manifold->tangent_size), g, scratch);
}

/* Gradient descent over the group, from g, on the squared distance in SO(N) to the target. */
static tg_status descend(const tg_manifold *manifold, tg_matrix g, tg_matrix target, tg_scratch scratch,
                         tg_error *error) {
    double *step = tg_take(&scratch, manifold->tangent_size);
    tg_matrix a = tg_blank(&scratch, g.rows, g.rows, false);
    for (int iteration = 0; iteration < MOST_DESCENT_STEPS; iteration++) {
        tg_scratch rest = scratch;
        tg_status status = tg_rotation_log(tg_change_between(&rest, g, target), a, rest, error);
        if (status != TG_OK && status != TG_CUT_LOCUS)
            return status;
        split_off_algebra(manifold, a, step);
        advance(manifold, g, step, rest);
        if (tg_norm(step, manifold->tangent_size) <= fmax(1e-13, 1e-3 * tg_frobenius(a)))
            break;
    }
    return TG_OK;
}

/* The descent has false minima, all of them far from the target, so it restarts until it ends near. */
static tg_status move_into_group(const tg_manifold *manifold, double *value, tg_repair *repair,
                                 tg_scratch scratch, tg_error *error) {
    size_t size = manifold->shape.size;
    tg_matrix target = tg_scaled(&scratch, 1, square(manifold, value));
    TG_TRY(tg_repair_orthonormal(target, repair, scratch, error));
    if (tg_determinant_sign(target, scratch) < 0)
        return TG_FAIL(error, TG_OFF_MANIFOLD,
                       "its determinant is -1, and that of every element of the group is 1");
    tg_matrix g = tg_identity(&scratch, target.rows), nearest = tg_identity(&scratch, target.rows);
    double *jump = tg_take(&scratch, manifold->tangent_size);
    tg_random random = {0};
    for (int restart = 0;
         restart < MOST_RESTARTS && (restart == 0 || tg_gap(nearest.x, target.x, size) > 0.5); restart++) {
        tg_set_identity(g);
        for (size_t i = 0; i < manifold->tangent_size; i++)
            jump[i] = restart ? 2 * sqrt((double)target.rows) * tg_random_normal(&random) : 0;
        advance(manifold, g, jump, scratch);
        TG_TRY(descend(manifold, g, target, scratch, error));
        if (tg_gap(g.x, target.x, size) < tg_gap(nearest.x, target.x, size))
            tg_assign(nearest, g);
    }
    /* A target inside the group is better than the product of exponentials that reached it. */
    if (tg_gap(nearest.x, target.x, size) < 1e-13 * (double)target.rows)
        nearest = target;
    TG_TRY(tg_repair_orthonormal(nearest, repair, scratch, error));
    repair->distance = tg_gap(value, nearest.x, size);
    repair->relative = repair->distance / sqrt((double)target.rows);
    tg_copy(value, nearest.x, size);
    return TG_OK;
}

static bool mix(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                tg_scratch scratch) {
    tg_matrix from = tg_shaped(manifold, a), generator = tg_mul_tn(&scratch, from, tg_shaped(manifold, b));
    if (!tg_take_near_log(generator, scratch))
        return false;
    tg_matrix outside = tg_scaled(&scratch, 1, square(manifold, generator.x));
    split_off_algebra(manifold, outside, tg_take(&scratch, manifold->tangent_size));
    tg_set_along(tg_shaped(manifold, value), from, generator, weight, scratch);
    return tg_frobenius(outside) < ALGEBRA_SLACK;
}

static void to_tangent(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch) {
    split_off_algebra(manifold, tg_mul_tn(&scratch, square(manifold, frame), square(manifold, slope)),
                      tangent);
}

static const tg_geometry geometry = {
    .origin = tg_identity_origin,
    .repair = move_into_group,
    .mix = mix,
    .to_tangent = to_tangent,
    .charts = {{"exp", logarithm, exponential}},
};

/* Gram-Schmidt. The manifold's tangent size counts the generators kept so far. */
static tg_status orthonormalize(tg_manifold *manifold, double *basis, tg_scratch scratch, tg_error *error) {
    size_t size = manifold->shape.size;
    double *coordinates = tg_take(&scratch, size);
    for (size_t i = 0; i < manifold->given.generator_count; i++) {
        tg_scratch rest = scratch;
        tg_matrix given = square(manifold, manifold->given.generators + i * size),
                  a = tg_skew_part(&rest, given);
        double norm = tg_frobenius(given), defect = tg_gap(a.x, given.x, size);
        if (!(defect <= GENERATOR_SLACK * norm))
            return tg_within(TG_FAIL(error, TG_INVALID,
                                     "a generator must be skew, but this one's symmetric part has norm %.3g",
                                     defect),
                             error, "generators[%zu]", i);
        split_off_algebra(manifold, a, coordinates);
        split_off_algebra(manifold, a, coordinates);
        if (tg_frobenius(a) > GENERATOR_SLACK * norm)
            tg_combine(basis + size * manifold->tangent_size++, M_SQRT2 / tg_frobenius(a), a.x, 0, a.x, size);
    }
    return manifold->tangent_size ? TG_OK
                                  : TG_FAIL_AT(error, TG_INVALID, "generators", "every generator is zero");
}

/* The bracket is bilinear, so if any pair leaves the span, a random pair does. */
static tg_status check_closure(const tg_manifold *manifold, tg_scratch scratch, tg_error *error) {
    tg_random random = {0};
    tg_matrix coordinates = tg_blank(&scratch, 1, manifold->tangent_size, false), pair[2];
    for (int trial = 0; trial < 3; trial++) {
        tg_scratch rest = scratch;
        for (size_t side = 0; side < 2; side++) {
            for (size_t i = 0; i < coordinates.columns; i++)
                coordinates.x[i] = tg_random_normal(&random);
            tg_scale(coordinates.x, 1 / tg_frobenius(coordinates), coordinates.columns);
            pair[side] = to_algebra(&rest, manifold, coordinates);
        }
        tg_matrix bracket =
            tg_sum(&rest, 1, tg_mul(&rest, pair[0], pair[1]), -1, tg_mul(&rest, pair[1], pair[0]));
        split_off_algebra(manifold, bracket, coordinates.x);
        if (!(tg_frobenius(bracket) <= GENERATOR_SLACK))
            return TG_FAIL_AT(error, TG_INVALID, "generators",
                              "the generators do not close under the bracket: that of two unit elements lies "
                              "%.3g outside their span",
                              tg_frobenius(bracket));
    }
    return TG_OK;
}

static tg_status init(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t n = manifold->given.n;
    manifold->geometry = &geometry;
    manifold->shape = tg_array_shape(n, n, 0);
    double *basis = tg_doubles(arena, tg_times(manifold->given.generator_count, n * n));
    manifold->data = basis;
    manifold->top_curvature = 0.5; /* That of SO(N). */
    tg_arena work = {0};
    tg_scratch scratch = tg_scratch_new(&work, tg_room(8, n * n));
    tg_status status =
        basis && !work.failed ? orthonormalize(manifold, basis, scratch, error) : TG_OUT_OF_MEMORY(error);
    if (status == TG_OK)
        status = check_closure(manifold, scratch, error);
    tg_arena_free(&work);
    manifold->scratch_size = tg_room(28, n * n) + tg_room(2, n * manifold->tangent_size);
    return status;
}

const tg_manifold_type tg_compact_group = {
    .name = "compact_group",
    .value_text = "[N][N], in the subgroup of SO(N) whose Lie algebra the skew N×N generators span",
    .metric_text = "½ tr(AᵀB)",
    .parameters = {TG_GENERATORS},
    .examples =
        {"{\"type\": \"compact_group\", \"generators\": [[[0,-1,0,0],[1,0,0,0],[0,0,0,-1],[0,0,1,0]], "
         "[[0,0,-1,0],[0,0,0,1],[1,0,0,0],[0,-1,0,0]], [[0,0,0,-1],[0,0,-1,0],[0,1,0,0],[1,0,0,0]]]}"},
    .init = init,
};
