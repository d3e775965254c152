/* The enclosures, against a long search of the values. */
#include "core/bound/extent.h"
#include "core/bound/fractions.h"
#include "core/bound/search.h"
#include "core/poly/halving.h"
#include "core/poly/spline.h"
#include "tests/manifolds/specimen.h"
#include "tests/unit.h"

enum { MOST_INPUTS = 4, VARIANTS = 3, RANK = 3, SPARSE_TERMS = 40 };

/* What the manual promises in up to four inputs. */
static const double PROMISE = 1.25;

TEST_EACH(a_half_is_the_function_on_that_half, 2) {
    enum { COUNT = 700 };
    tg_halving halving = {0};
    const tg_half *halves = tg_halves(&halving, _i, COUNT);
    for (int step = -8; step <= 8; step++) {
        for (size_t j = 0; j < COUNT; j++) {
            double s = step / 8.0, t = (s - 1) / 2, sum = 0, angle = M_PI * floor(((double)j + 1) / 2) * t;
            for (size_t m = 0; m < halves[j].length; m++)
                sum += halves[j].coefficients[m] * cos((double)m * acos(s));
            CLOSE(sum, !_i ? cos((double)j * acos(t)) : j % 2 || j == 0 ? cos(angle) : sin(angle), 1e-11);
        }
    }
    tg_halving_free(&halving);
}

/* Its coefficients do not decay, and a sparse one's terms are no lower set. */
static tg_poly random_poly(specimen *s, tg_form form, size_t inputs, uint64_t periodic, size_t width) {
    static const size_t nodes[] = {0, 60, 14, 7, 5};
    tg_poly poly = {.form = form, .inputs = inputs, .width = width, .outputs = width, .periodic = periodic};
    for (size_t i = 0; i < inputs; i++) {
        poly.nodes[i] = nodes[tg_min(inputs, MOST_INPUTS)] + i % 2;
        poly.ranks[i] = form == TG_SPARSE ? SPARSE_TERMS : form == TG_TRAIN && i + 1 == inputs ? width : RANK;
    }
    tg_term *terms = tg_arena_take(&s->arena, SPARSE_TERMS, sizeof *terms);
    for (uint32_t i = 1; i < SPARSE_TERMS; i++) {
        uint32_t input = tg_random_bits(&s->random) % inputs, parent = tg_random_bits(&s->random) % i;
        terms[i] = (tg_term){terms[parent].input < input ? parent : 0, input,
                             1 + tg_random_bits(&s->random) % (poly.nodes[input] - 1)};
    }
    poly.terms = terms;
    double *data = tg_doubles(&s->arena, tg_poly_data_size(&poly));
    for (size_t i = 0; i < tg_poly_data_size(&poly); i++)
        data[i] = tg_random_normal(&s->random);
    poly.data = data;
    REQUIRE(tg_poly_is_consistent(&poly), "the test's polynomial is malformed");
    return poly;
}

typedef enum { NORM, LIPSCHITZ, BEND } quantity;

typedef struct {
    specimen *s;
    const tg_poly *poly;
    quantity wanted;
    double epsilon;
    double *tangent;
    tg_scratch scratch;
} probe;

static double quantity_at(void *context, const double *t) {
    probe *at = context;
    tg_poly_evaluate(at->poly, t, at->tangent, at->scratch);
    double norm = tg_norm(at->tangent, at->poly->outputs);
    if (at->wanted == NORM)
        return norm;
    tg_stretch stretch = tg_chart_stretch(&at->s->chart, at->tangent, norm, at->epsilon, at->s->scratch);
    return at->wanted == LIPSCHITZ ? stretch.lipschitz : -stretch.curvature;
}

static double largest_within(specimen *s, const tg_poly *poly, quantity wanted, double epsilon) {
    probe at = {s,
                poly,
                wanted,
                epsilon,
                tg_doubles(&s->arena, poly->outputs),
                tg_scratch_new(&s->arena, tg_poly_scratch(poly))};
    double t[TG_MAX_INPUTS];
    return tg_maximize(&(tg_search){poly->inputs, quantity_at, &at, 40000, 8, 1e-6, 1}, t);
}

static double largest(specimen *s, const tg_poly *poly, quantity wanted) {
    return largest_within(s, poly, wanted, 0);
}

static tg_extent extent_of(specimen *s, const tg_poly *poly) {
    tg_accuracy accuracy = {0};
    OK(tg_measure_extent(&s->chart, poly, &accuracy, (tg_watch){0}, &error));
    return accuracy.extent;
}

#define ENCLOSES(bound, truth, slack)                           \
    REQUIRE((truth) <= (bound) && (bound) <= (slack) * (truth), \
            "%s: %s is %.6g for a largest value of %.6g", s.text, #bound, bound, truth)

TEST_EACH(sigma_is_enclosed_in_every_form_and_basis, TG_TENSOR_FORMS *MOST_INPUTS *VARIANTS) {
    static const char *const manifolds[VARIANTS] = {"euclidean(1)", "hyperbolic(2)", "euclidean(20)"};
    static const uint64_t periodic[VARIANTS] = {0xF, 0, 0x5};
    size_t variant = _i % VARIANTS, inputs = 1 + _i / VARIANTS % MOST_INPUTS;
    specimen s;
    specimen_begin(&s, manifolds[variant], (uint64_t)_i);
    tg_poly poly = random_poly(&s, _i / VARIANTS / MOST_INPUTS, inputs,
                               periodic[variant] & ((1U << inputs) - 1), s.manifold->tangent_size);
    double truth = largest(&s, &poly, NORM), radius = extent_of(&s, &poly).radius;
    ENCLOSES(radius, truth, PROMISE);
    tg_arena_free(&s.arena);
}

/* Its coefficients reach far beyond its values, and its outer spans go on to the ends of the cube. */
TEST_EACH(sigma_is_enclosed_for_a_spline, TG_MOST_SPLINE_DEGREE + 1) {
    enum { COUNT = 40 };
    specimen s;
    specimen_begin(&s, _i % 2 ? "hyperbolic(2)" : "euclidean(1)", (uint64_t)_i);
    size_t width = s.manifold->tangent_size, degree = (size_t)_i;
    double knots[2 * COUNT], *data = tg_doubles(&s.arena, COUNT * width);
    for (size_t i = 0; i <= COUNT + degree; i++)
        knots[i] = (_i % 3 ? 2.1 : 1.8) * (((double)i - (double)degree) / (double)(COUNT - degree) - 0.5);
    for (size_t i = 0; i < COUNT * width; i++)
        data[i] = tg_random_normal(&s.random);
    tg_poly poly = tg_spline(degree, knots, tg_view(data, COUNT, width));
    double truth = largest(&s, &poly, NORM), radius = extent_of(&s, &poly).radius;
    ENCLOSES(radius, truth, PROMISE);
    tg_arena_free(&s.arena);
}

TEST_EACH(sigma_is_enclosed_in_many_inputs_and_at_any_scale, 2 * TG_TENSOR_FORMS - 2) {
    specimen s;
    specimen_begin(&s, "hyperbolic(2)", (uint64_t)_i);
    tg_form form = 1 + _i / 2;
    tg_poly poly = random_poly(&s, form,
                               form == TG_TUCKER ? 6
                               : _i % 2          ? 40
                                                 : 6,
                               0x2, s.manifold->tangent_size);
    if (form == TG_SPARSE)
        tg_scale((double *)poly.data, _i % 2 ? 1e-200 : 1e200, tg_poly_data_size(&poly));
    double truth = largest(&s, &poly, NORM), radius = extent_of(&s, &poly).radius;
    ENCLOSES(radius, truth, poly.inputs == 6 || form == TG_SPARSE ? 10 : 1e60);
    tg_arena_free(&s.arena);
}

static const char *const curved[] = {
    "segre(3,2)",
    "fixed_rank(4,3,2)",
    "psd(3,2,right_invariant)",
    "product(euclidean(3),hyperbolic(2),weights=[1,0.1])",
    "product(hyperbolic(2),product(segre(3,2),rigid(2),weights=[4,0.5]),weights=[0.5,1.5])",
    "product(spd(2),fixed_rank(4,3,2),general_linear(2),weights=[0.7,3,2])"};

/* In two reduced coordinates, so that each factor sees a basis that is not orthonormal. */
TEST_EACH(the_charts_figures_are_enclosed, TG_COUNT(curved) * MOST_INPUTS) {
    specimen s;
    specimen_begin(&s, curved[_i / MOST_INPUTS], (uint64_t)_i);
    size_t size = s.manifold->tangent_size;
    tg_poly poly = random_poly(&s, TG_SPARSE, 1 + _i % MOST_INPUTS, _i % 2, 2);
    double *basis = tg_doubles(&s.arena, 2 * size), *other = random_tangent(&s, 0.1);
    tg_combine(basis, 10, random_tangent(&s, 0.1), 0, other, size);
    tg_combine(other, 1, other, -tg_dot(other, basis, size), basis, size);
    tg_combine(basis + size, 1 / tg_norm(other, size), other, 0, other, size);
    poly.basis = basis;
    poly.outputs = size;
    tg_scale((double *)poly.data, 0.6 / largest(&s, &poly, NORM), tg_poly_data_size(&poly));
    tg_extent extent = extent_of(&s, &poly);
    double lipschitz = largest(&s, &poly, LIPSCHITZ), bend = largest(&s, &poly, BEND);
    ENCLOSES(extent.lipschitz, lipschitz, PROMISE);
    if (isinf(bend))
        ck_assert_double_nan(extent.curvature);
    else
        ENCLOSES(-extent.curvature, bend, PROMISE);
    tg_arena_free(&s.arena);
}

static double constant_by_fractions(specimen *s, const tg_poly *poly, double epsilon) {
    tg_portion part;
    double constant;
    OK(tg_take_portion(&s->arena, poly, 0, poly->outputs, &part, &error));
    OK(tg_enclose_fractions(&s->chart, &part, epsilon, &constant, (tg_watch){0}, &error));
    return constant;
}

/* The coefficients do not decay, so a grid one node too coarse would alias. */
TEST_EACH(fractions_enclose_the_constant, 12) {
    specimen s;
    specimen_begin(&s, _i % 2 ? "fixed_rank(4,3,2)" : "fixed_rank(4,5,3)", (uint64_t)_i);
    tg_poly poly = random_poly(&s, TG_DENSE, 1 + _i / 6, _i / 2 % 3 > 0, s.manifold->tangent_size);
    for (size_t i = 0; i < poly.inputs; i++)
        poly.nodes[i] = 3 + _i / 2 % 2;
    tg_scale((double *)poly.data, 0.8 / largest(&s, &poly, NORM), tg_poly_data_size(&poly));
    double epsilon = _i % 3 * 0.02, constant = constant_by_fractions(&s, &poly, epsilon),
           truth = largest_within(&s, &poly, LIPSCHITZ, epsilon);
    ENCLOSES(constant, truth, 1.03);
    tg_arena_free(&s.arena);
}

/* K is about its base value times 1 + 1.1 T₁ or 1 + 1.1 T₂, so its determinant hardly changes sign. */
TEST_EACH(a_core_that_turns_singular_has_no_constant, 2) {
    specimen s;
    specimen_begin(&s, "fixed_rank(2,2,2)", 0);
    double data[3][12] = {0};
    for (size_t i = 4; i < 8; i++)
        data[1 + _i][i] = 1.1 * s.chart.frame[i];
    data[1][4] += 0.01;
    tg_poly poly = {TG_DENSE, 1, 12, 12, .data = *data, .nodes = {3}};
    ck_assert(isinf(constant_by_fractions(&s, &poly, 0)));
    tg_arena_free(&s.arena);
}
