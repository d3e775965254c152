/* What must hold of tg_align and tg_blend, on each of every type's `examples`. */
#include "core/blend.h"

#include "manifolds/registry.h"
#include "tests/core/allocation.h"
#include "tests/manifolds/specimen.h"
#include "tests/unit.h"

enum { TRIALS = 4 };

/* The longest distance at which a blend must be a path. */
static const double FAR = 0.7;

static void for_each_trial(int index, void (*law)(specimen *s)) {
    const char *chosen = NULL;
    list_examples(index, &chosen);
    for (int trial = 0; trial < TRIALS; trial++) {
        specimen s;
        specimen_begin(&s, chosen, (uint64_t)trial);
        law(&s);
        tg_arena_free(&s.arena);
    }
}

#define LAW(name)                              \
    static void name##_holds(specimen *s);     \
    TEST_EACH(name, list_examples(-1, NULL)) { \
        for_each_trial(_i, name##_holds);      \
    }                                          \
    static void name##_holds(specimen *s)

#define AT_MOST(s, amount, limit)                                                                       \
    REQUIRE((amount) <= (limit), "%.50s: %s is %.3g, above %.3g", (s)->text, #amount, (double)(amount), \
            (double)(limit))

static size_t size_of(const specimen *s) {
    return s->manifold->shape.size;
}

static tg_matrix row(const specimen *s, const double *value) {
    return tg_view(value, 1, size_of(s));
}

static tg_matrix with_slope(specimen *s) {
    return (tg_matrix){tg_doubles(&s->arena, size_of(s)), tg_doubles(&s->arena, size_of(s)), 1, size_of(s)};
}

static double *blended(specimen *s, const double *a, const double *b, double weight) {
    double *value = tg_doubles(&s->arena, size_of(s));
    tg_blend(s->manifold, row(s, a), row(s, b), tg_view(&weight, 1, 1), row(s, value), s->scratch);
    return value;
}

static double *aligned(specimen *s, const double *value, const double *target) {
    double *copy = tg_clone(&s->arena, value, size_of(s));
    tg_align(s->manifold, row(s, copy), row(s, target), s->scratch);
    return copy;
}

static double *rewritten(specimen *s, const double *value) {
    double *other = tg_clone(&s->arena, value, size_of(s));
    scramble(s, s->manifold, other);
    OK(tg_admit(s->manifold, other, 0, &(tg_repair){0}, s->scratch, &error));
    return other;
}

static double *along(specimen *s, const double *tangent, double share) {
    double *part = tg_clone(&s->arena, tangent, s->manifold->tangent_size);
    tg_scale(part, share, s->manifold->tangent_size);
    return pushed(s, part);
}

static double gap(const specimen *s, const double *a, const double *b) {
    return tg_gap(a, b, size_of(s)) / fmax(1, tg_norm(a, size_of(s)));
}

static double off_manifold(specimen *s, const double *value) {
    double *admitted = tg_clone(&s->arena, value, size_of(s));
    REQUIRE(tg_admit(s->manifold, admitted, 0, &(tg_repair){0}, s->scratch, &error) == TG_OK, "%.50s: %s",
            s->text, error.message);
    return gap(s, value, admitted);
}

/* A weight shortens lengths, so that a tangent of some norm may turn a factor by much more. */
static double *tangent_within(specimen *s, double length) {
    return random_tangent(s, s->manifold->given.weights ? length / 2 : length);
}

LAW(aligning_undoes_a_change_of_representative) {
    const double *value = pushed(s, tangent_within(s, FAR));
    AT_MOST(s, gap(s, value, aligned(s, rewritten(s, value), value)), 1e-13);
}

LAW(a_realigned_tangent_leads_to_the_same_point) {
    size_t length = s->manifold->tangent_size;
    double *tangent = tangent_within(s, FAR), *base = tg_clone(&s->arena, s->chart.frame, size_of(s));
    double *frame = tg_doubles(&s->arena, tg_frame_size(s->manifold)), norm = tg_norm(tangent, length);
    const double *before = pushed(s, tangent), *target = rewritten(s, base);
    tg_realign(s->manifold, base, target, tg_view(tangent, 1, length), s->scratch);
    AT_MOST(s, gap(s, base, target), 1e-13);
    OK(tg_prepare(s->manifold, base, frame, s->scratch, &error));
    s->chart.frame = frame;
    AT_MOST(s, distance_between(s, before, pushed(s, tangent)), 1e-12);
    AT_MOST(s, fabs(tg_norm(tangent, length) - norm), 1e-14);
}

LAW(aligning_keeps_the_point_whatever_the_target) {
    const double *value = pushed(s, tangent_within(s, FAR));
    double *target = tg_doubles(&s->arena, size_of(s));
    /* Zero, then of rank one twice, random, huge and not a number. */
    for (int kind = 0; kind < 6; kind++) {
        for (size_t i = 0; i < size_of(s); i++)
            target[i] = (double[]){
                0, i == 0, 1, tg_random_normal(&s->random), 30 * tg_random_normal(&s->random), NAN}[kind];
        const double *moved = aligned(s, value, target);
        AT_MOST(s, off_manifold(s, moved), 1e-13);
        AT_MOST(s, distance_between(s, value, moved), 1e-12);
    }
}

/* The core of fixed_rank only follows its bases, so it is left out by making it 0 in the target. */
static void clear_cores(const tg_manifold *manifold, double *value) {
    const tg_parameters *given = &manifold->given;
    if (manifold->type == &tg_fixed_rank)
        tg_zero(value + given->m * given->k, given->k * given->k);
    for (size_t i = 0; i < given->factor_count; value += given->factors[i++]->shape.size)
        clear_cores(given->factors[i], value);
}

LAW(no_representative_is_nearer_than_the_aligned_one) {
    double *other = pushed(s, tangent_within(s, FAR)), *target = rewritten(s, other);
    for (size_t i = 0; i < size_of(s); i++)
        target[i] += 0.3 * tg_random_normal(&s->random);
    clear_cores(s->manifold, target);
    double least = gap(s, target, aligned(s, other, target));
    for (int rival = 0; rival < 10; rival++, other = rewritten(s, other))
        AT_MOST(s, least, gap(s, target, other) + 1e-13);
}

LAW(a_blend_ends_in_the_given_representatives) {
    const double *a = rewritten(s, s->chart.frame), *b = rewritten(s, pushed(s, tangent_within(s, FAR)));
    AT_MOST(s, gap(s, a, blended(s, a, b, 0)), 0);
    AT_MOST(s, gap(s, b, blended(s, a, b, 1)), 0);
    AT_MOST(s, gap(s, a, blended(s, a, b, DBL_EPSILON)), 1e-13);
    AT_MOST(s, gap(s, b, blended(s, a, b, 1 - DBL_EPSILON)), 1e-13);
}

LAW(a_blend_follows_the_geodesic) {
    const double lengths[] = {FAR, 1e-2, 1e-5, 1e-10, 0};
    for (size_t i = 0; i < sizeof lengths / sizeof *lengths; i++) {
        const double *v = tangent_within(s, lengths[i]);
        double weight = tg_random_uniform(&s->random, 0.1, 0.9);
        const double *value = blended(s, s->chart.frame, pushed(s, v), weight);
        AT_MOST(s, off_manifold(s, value), 1e-13);
        AT_MOST(s, distance_between(s, value, along(s, v, weight)), lengths[i] * lengths[i] / 4 + 1e-13);
    }
}

TEST_EACH(these_blends_are_the_geodesic_itself, 14) {
    static const char *const exact[] = {"sphere(3)",
                                        "quaternion",
                                        "rotation(2)",
                                        "rotation(3)",
                                        "orthogonal(5)",
                                        "rigid(3)",
                                        "hyperbolic(3)",
                                        "spd(4)",
                                        "spd(4,log_euclidean)",
                                        "psd(5,3)",
                                        "segre(3,2,4)",
                                        "special_unitary(3)",
                                        "compact_symplectic(2)",
                                        "torus(2)"};
    specimen s;
    specimen_begin(&s, exact[_i], 0);
    const double *v = random_tangent(&s, FAR);
    AT_MOST(&s, distance_between(&s, blended(&s, s.chart.frame, pushed(&s, v), 0.3), along(&s, v, 0.3)),
            1e-13);
    tg_arena_free(&s.arena);
}

LAW(the_blended_point_ignores_representatives) {
    const double *a = s->chart.frame, *b = pushed(s, tangent_within(s, FAR));
    for (int quarter = 1; quarter < 4; quarter++) {
        const double *other = blended(s, rewritten(s, rewritten(s, a)), rewritten(s, b), quarter / 4.0);
        AT_MOST(s, off_manifold(s, other), 1e-13);
        AT_MOST(s, distance_between(s, other, blended(s, a, b, quarter / 4.0)), 1e-12);
    }
}

/* Both ends move, each in the chart of its own representative, and so does the weight. */
typedef struct {
    const double *frames[2], *velocities[2];
    double weight;
} motion;

static tg_matrix blend_at(specimen *s, const motion *m, double time) {
    size_t length = s->manifold->tangent_size;
    tg_matrix ends[2], value = with_slope(s);
    for (size_t i = 0; i < 2; i++) {
        tg_matrix tangent = {tg_clone(&s->arena, m->velocities[i], length), (double *)m->velocities[i], 1,
                             length};
        tg_scale(tangent.x, time, length);
        ends[i] = with_slope(s);
        s->chart.chart->push(s->manifold, m->frames[i], tangent, ends[i], s->scratch);
    }
    tg_matrix weight = {(double[]){m->weight + time / 2}, (double[]){0.5}, 1, 1};
    tg_blend(s->manifold, ends[0], ends[1], weight, value, s->scratch);
    AT_MOST(s, gap(s, value.x, blended(s, ends[0].x, ends[1].x, weight.x[0])), 1e-13);
    return value;
}

LAW(derivatives_of_a_blend_match_differences) {
    const double *first = s->chart.frame;
    for (int kind = 0; kind < 4; kind++) {
        const double *b = pushed(s, tangent_within(s, (double[]){0, 1e-3, FAR, FAR}[kind]));
        double *frame = tg_doubles(&s->arena, tg_frame_size(s->manifold));
        OK(tg_prepare(s->manifold, kind == 3 ? rewritten(s, b) : b, frame, s->scratch, &error));
        motion m = {{first, frame}, {tangent_within(s, 1)}, kind == 2 ? 0.8 : 0.22};
        s->chart.frame = frame;
        m.velocities[1] = tangent_within(s, 1);
        s->chart.frame = first;
        double *slope = blend_at(s, &m, 0).dx, scale = fmax(1, tg_norm(frame, size_of(s)));
        /* Richardson's extrapolation of central differences. */
        for (int step = -2; step <= 2; step++)
            tg_combine(slope, 1, slope, step == 0 ? 0 : (abs(step) == 1 ? -8 : 0.5) * step / 12e-4,
                       blend_at(s, &m, 1e-4 * step).x, size_of(s));
        AT_MOST(s, tg_norm(slope, size_of(s)), 1e-9 * scale);
    }
}

LAW(constant_ends_need_no_derivative) {
    const double *a = s->chart.frame, *b = pushed(s, tangent_within(s, FAR));
    tg_matrix value = with_slope(s);
    tg_blend(s->manifold, row(s, a), row(s, b), (tg_matrix){(double[]){0.4}, (double[]){2e-6}, 1, 1}, value,
             s->scratch);
    tg_combine(value.dx, 1, value.dx, 1, blended(s, a, b, 0.4 - 1e-6), size_of(s));
    AT_MOST(s, gap(s, value.dx, blended(s, a, b, 0.4 + 1e-6)), 1e-13);
}

static void check_any_pair(specimen *s, const double *a, const double *b) {
    for (int quarter = 1; quarter < 4; quarter++) {
        tg_matrix value = with_slope(s), weight = {(double[]){quarter / 4.0}, (double[]){1}, 1, 1};
        size_t before = allocations;
        tg_blend(s->manifold, row(s, a), row(s, b), weight, value, s->scratch);
        REQUIRE(allocations == before, "%.50s: the blend allocates", s->text);
        AT_MOST(s, off_manifold(s, value.x), 1e-12);
        REQUIRE(tg_all_finite(value.dx, size_of(s)), "%.50s: the derivative is not finite", s->text);
    }
}

LAW(any_pair_blends_to_a_point) {
    const double *a = s->chart.frame, lengths[] = {1.2, M_PI_2, 2.9, M_PI, M_PI * M_SQRT2};
    for (size_t i = 0; i < sizeof lengths / sizeof *lengths; i++) {
        double *b = pushed(s, random_tangent(s, lengths[i]));
        if (tg_admit(s->manifold, b, 0, &(tg_repair){0}, s->scratch, &error) == TG_OK)
            check_any_pair(s, a, b);
    }
    /* Opposites, reflections and other components, where the manifold has them. */
    for (size_t end = 1; end <= size_of(s); end++) {
        double *origin = tg_doubles(&s->arena, size_of(s));
        tg_origin(s->manifold, origin);
        double *b = tg_clone(&s->arena, origin, size_of(s));
        tg_scale(b, -1, end);
        if (origin[end - 1] != 0 && tg_admit(s->manifold, b, 0, &(tg_repair){0}, s->scratch, &error) == TG_OK)
            check_any_pair(s, origin, b);
    }
}

TEST(subspaces_at_right_angles_blend) {
    specimen s;
    specimen_begin(&s, "grassmann(4,2)", 0);
    const double a[] = {1, 0, 0, 1, 0, 0, 0, 0}, b[] = {0, 0, 0, 0, 1, 0, 0, 1};
    check_any_pair(&s, a, b);
    CLOSE(distance_between(&s, a, blended(&s, a, b, 0.5)), M_PI_4 * M_SQRT2, 1e-14);
    tg_arena_free(&s.arena);
}

TEST(a_basis_turns_gradually_into_the_other) {
    specimen s;
    specimen_begin(&s, "grassmann(3,2)", 0);
    const double a[] = {1, 0, 0, 1, 0, 0}, b[] = {cos(2), -sin(2), sin(2), cos(2), 0, 0};
    const double middle[] = {cos(1), -sin(1), sin(1), cos(1), 0, 0};
    AT_MOST(&s, gap(&s, middle, blended(&s, a, b, 0.5)), 1e-15);
    tg_arena_free(&s.arena);
}

/* Its principal logarithm is short, but has a trace of one turn. */
TEST(a_blend_toward_the_centre_stays_special) {
    specimen s;
    specimen_begin(&s, "special_unitary(7)", 0);
    double a[98] = {0}, b[98] = {0};
    for (size_t i = 0; i < 7; i++) {
        a[16 * i] = 1;
        b[16 * i] = cos(2 * M_PI / 7);
        b[16 * i + 1] = sin(2 * M_PI / 7);
    }
    check_any_pair(&s, a, b);
    tg_arena_free(&s.arena);
}

/* Far from the origin, where matrices are ill conditioned and the hyperboloid's metric cancels. */
TEST_EACH(blends_are_accurate_far_out, 3) {
    specimen s;
    specimen_begin(&s, (const char *[]){"spd(3)", "spd(3,log_euclidean)", "hyperbolic(3)"}[_i], 1);
    double *a = pushed(&s, random_tangent(&s, 12));
    OK(tg_prepare(s.manifold, a, (double *)s.chart.frame, s.scratch, &error));
    const double *v = random_tangent(&s, 1e-2);
    AT_MOST(&s, distance_between(&s, blended(&s, a, pushed(&s, v), 0.4), along(&s, v, 0.4)), 1e-8);
    tg_arena_free(&s.arena);
}
