/* What version 2 of the surrogate file adds, on a surrogate put together from closed forms. */
#include "api/files/surrogate_file.h"
#include "core/bound/validate.h"
#include "core/evaluate/evaluate.h"
#include "core/guide.h"
#include "tests/manifolds/specimen.h"
#include "tests/unit.h"

enum { LAST = TG_MAX_INPUTS - 1 };

static const double EPSILON = 1e-3;

/* The last input has the period [0, 2) and is cut at 1. The value is 5 + t below the cut and 7 + t above it.
   In both the logarithm of the spread is -2t, with its sign in a basis. */
typedef struct {
    specimen s;
    tg_surrogate surrogate;
    tg_patch patches[2];
    tg_split split;
    tg_poly spread;
    tg_buffer file;
} subject;

static tg_poly line_in_last_input(const double *coefficients) {
    tg_poly poly = {TG_DENSE, TG_MAX_INPUTS, 1, 1, .data = coefficients};
    for (size_t i = 0; i < TG_MAX_INPUTS; i++)
        poly.nodes[i] = poly.ranks[i] = i == LAST ? 2 : 1;
    return poly;
}

static void begin(subject *it) {
    static const double lines[][2] = {{5, 1}, {7, 1}, {0, 2}}, minus_one = -1;
    *it = (subject){.split = {{LAST, 1, 1, 1}, -1, -2}, .spread = line_in_last_input(lines[2])};
    specimen_begin(&it->s, "euclidean(1)", 1);
    it->spread.basis = &minus_one;
    it->surrogate = (tg_surrogate){.manifold = it->s.manifold,
                                   .chart = it->s.chart.chart,
                                   .domain.inputs = TG_MAX_INPUTS,
                                   .patch_count = 2,
                                   .patches = it->patches,
                                   .splits = &it->split};
    for (size_t i = 0; i < TG_MAX_INPUTS; i++)
        it->surrogate.domain.high[i] = 2;
    it->surrogate.domain.scales[LAST] = TG_PERIODIC;
    for (size_t i = 0; i < 2; i++)
        it->patches[i] = (tg_patch){.frame = tg_doubles(&it->s.arena, tg_frame_size(it->s.manifold)),
                                    .poly = line_in_last_input(lines[i]),
                                    .spread = &it->spread,
                                    .spread_is_log = true,
                                    .accuracy = {TG_ESTIMATED,
                                                 {EPSILON},
                                                 {.radius = 8, .lipschitz = 1},
                                                 .spread = exp(2),
                                                 .variation = 1,
                                                 .decay = EPSILON}};
}

static tg_status store_and_open(subject *it, tg_surrogate *opened) {
    tg_json description;
    tg_put_surrogate_file(&it->file, &it->surrogate, json_object());
    tg_status status = tg_open_surrogate_file((tg_text){it->file.data, it->file.data + it->file.size}, 100,
                                              opened, &description, &error);
    tg_buffer_free(&it->file);
    tg_arena_adopt(&it->s.arena, &opened->arena);
    return status;
}

TEST(a_cut_period_and_a_log_spread_come_back) {
    enum { POINTS = 40 };
    subject it;
    tg_surrogate opened;
    begin(&it);
    OK(store_and_open(&it, &opened));
    ck_assert(opened.domain.scales[LAST] == TG_PERIODIC && opened.patches[1].box.scales[LAST] == TG_LINEAR);
    tg_scratch scratch = tg_scratch_new(&it.s.arena, tg_batch_scratch(&opened, POINTS));
    double points[POINTS][TG_MAX_INPUTS] = {0}, values[POINTS], value, bound;
    for (size_t i = 0; i < POINTS; i++)
        points[i][LAST] = (double)(i % 16) / 8 + 2e6 * ((double)i - 20);
    tg_evaluate_batch(&opened, POINTS, *points, values, scratch);
    for (size_t i = 0; i < POINTS; i++) {
        double t = (double)(i % 8) / 4 - 1;
        tg_evaluate(&opened, points[i], &(tg_results){.value = &value, .bound = &bound}, scratch);
        CLOSE(value, (i % 16 < 8 ? 5 : 7) + t, 1e-14);
        CLOSE(values[i], value, 1e-14);
        CLOSE(bound, EPSILON * fmax(1, exp(-2 * t)), 1e-15);
    }
    tg_arena_free(&it.s.arena);
}

TEST(validation_wraps_and_divides_by_a_log_spread) {
    subject it;
    tg_surrogate opened;
    begin(&it);
    OK(store_and_open(&it, &opened));
    tg_accuracy accuracies[] = {opened.patches[0].accuracy, opened.patches[1].accuracy};
    double x[TG_MAX_INPUTS] = {[LAST] = -4.75}, value = 6.5 + 1e-3;
    OK(tg_validate(&opened, &(tg_samples){1, x, &value}, &(tg_samples){0}, accuracies, &(tg_warnings){0},
                   (tg_watch){0}, &error));
    CLOSE(accuracies[1].measured.distance, 1e-3, 1e-14);
    CLOSE(accuracies[1].measured.tangent, 1e-3 / M_E, 1e-14);
    tg_arena_free(&it.s.arena);
}

TEST_EACH(what_cannot_be_evaluated_is_refused, 3) {
    static const char *const causes[] = {"scale is unknown", "log scale", "width other than 1"};
    subject it;
    tg_surrogate opened;
    begin(&it);
    if (_i < 2) {
        it.surrogate.domain.scales[0] = _i ? TG_LOG : 3;
    } else {
        it.spread.nodes[LAST] = 1;
        it.spread.width = it.spread.outputs = 2;
        it.spread.basis = NULL;
    }
    ck_assert(store_and_open(&it, &opened) == TG_BAD_FILE);
    REQUIRE(strstr(error.message, causes[_i]), "%s", error.message);
    tg_arena_free(&it.s.arena);
}

TEST_EACH(a_guide_belongs_to_three_angles_and_to_no_others, 5) {
    static const double zeros[8], two_turns[4] = {720};
    static const struct {
        size_t position, width, count;
        const char *cause;
    } cases[] = {
        {1, 3, 1}, {0, 3, 1, "layout"}, {4, 3, 1, "layout"}, {1, 4, 1, "width"}, {1, 3, 2, "no patch uses"}};
    subject it = {0};
    specimen_begin(&it.s, "product(euclidean(1),euler(ZYX,degrees))", 1);
    size_t width = cases[_i].width;
    tg_guide second = {NULL,
                       cases[_i].position,
                       NULL,
                       {TG_DENSE, 1, width, width, .data = two_turns, .nodes = {1}, .ranks = {1}}},
             first = second;
    first.next = cases[_i].count > 1 ? &second : NULL;
    *it.patches = (tg_patch){.frame = zeros,
                             .poly = {TG_DENSE, 1, 4, 4, .data = zeros, .nodes = {1}, .ranks = {1}},
                             .guides = &first};
    it.surrogate = (tg_surrogate){.manifold = it.s.manifold,
                                  .chart = it.s.chart.chart,
                                  .domain = {.inputs = 1, .high = {1}},
                                  .patch_count = 1,
                                  .patches = it.patches,
                                  .splits = &it.split};
    tg_surrogate opened;
    tg_status status = store_and_open(&it, &opened);
    if (cases[_i].cause) {
        REQUIRE(status == TG_BAD_FILE && strstr(error.message, cases[_i].cause), "%s", error.message);
    } else {
        double value[4];
        OK(status);
        tg_evaluate(&opened, zeros, &(tg_results){.value = value},
                    tg_scratch_new(&it.s.arena, opened.scratch_size));
        CLOSE(value[1], 720, 1e-12);
    }
    tg_arena_free(&it.s.arena);
}
