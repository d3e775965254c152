/* What a sampled fit decides, on made-up figures and with no fit behind them. */
#include <math.h>

#include "core/fit/sampled/plan.h"
#include "tests/unit.h"

static tg_history history;

/* Three inputs, 400 runs, and an error of 1e-3 that has fallen as that power of the runs. */
static tg_situation midway(double power) {
    history = (tg_history){0};
    for (size_t runs = 25; runs <= 400; runs *= 2)
        tg_add_mark(&history, runs, 1e-3 * pow(400.0 / (double)runs, power));
    return (tg_situation){.inputs = 3,
                          .runs = 400,
                          .runs_left = 10000,
                          .tests = 50,
                          .degree = 10,
                          .freedom = 380,
                          .tolerance = 1e-4,
                          .error = 1e-3,
                          .vouched = 1e-3,
                          .floor = 1e-14,
                          .variation = 0.1,
                          .worst_error = 1e-3,
                          .history = &history};
}

#define DECIDES(now, expected) ck_assert_int_eq(tg_decide(&(now)).verb, expected)
#define ENDS(now, expected) ck_assert_int_eq(tg_decide(&(now)).ending, expected)

TEST(a_bound_is_confirmed_only_by_enough_tests_that_vouch_for_it) {
    tg_situation now = midway(5);
    now.tolerance = 1e-2;
    ENDS(now, TG_CONFIRMED);
    now.vouched = 2e-2;
    DECIDES(now, TG_SAMPLE);
    now.vouched = 1e-3;
    now.tests = tg_tests_needed(3) - 1;
    DECIDES(now, TG_SAMPLE);
    ck_assert_uint_eq(tg_decide(&now).count, tg_tests_needed(3));
}

TEST(batches_shrink_toward_the_tolerance_and_keep_the_budget) {
    tg_situation now = midway(5);
    size_t last = SIZE_MAX;
    for (int digits = 10; digits >= 3; digits--) {
        now.tolerance = 1.5 * pow(10, -digits);
        size_t count = tg_decide(&now).count;
        REQUIRE(count <= last && count >= tg_tests_needed(3) && count <= tg_largest_batch(3, 400), "%zu runs",
                count);
        last = count;
    }
    ck_assert_uint_eq(last, tg_tests_needed(3));
    now.tolerance = 1e-9;
    now.runs_left = 7;
    ck_assert_uint_eq(tg_decide(&now).count, 7);
    now.runs_left = 0;
    ENDS(now, TG_OUT_OF_RUNS);
}

TEST(a_stall_is_looked_into_before_it_ends_the_fit) {
    tg_situation now = midway(0.1);
    now.variation = 100;
    DECIDES(now, TG_LISTEN);
    history.listened_at = 400;
    DECIDES(now, TG_ZOOM);
    history.zoomed_at = 400;
    ENDS(now, TG_STALLED);
    now.variation = 1e-2; /* Not yet resolved, so there is hope. */
    DECIDES(now, TG_SAMPLE);
}

TEST(noise_ends_the_fit_once_it_is_averaged) {
    tg_situation now = midway(2);
    history.is_noisy = true;
    DECIDES(now, TG_SAMPLE);
    now.freedom = 100;
    ENDS(now, TG_IN_THE_NOISE);
}

TEST(findings_lead_to_cuts_where_the_budgets_allow) {
    static const struct {
        tg_finding finding;
        tg_verb verb;
        tg_ending if_barred;
    } cases[] = {{TG_JUMP, TG_CUT, TG_BROKEN},
                 {TG_KINK, TG_CUT, TG_NOT_ENDED},
                 {TG_SLANTED_JUMP, TG_SETTLE, TG_BROKEN},
                 {TG_CHART_EDGE, TG_SPLIT_LONGEST, TG_TORN},
                 {TG_SMOOTH, TG_SAMPLE, TG_NOT_ENDED}};
    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        tg_situation now = midway(5);
        now.finding = cases[i].finding;
        now.roughness = 1e-3;
        DECIDES(now, cases[i].verb);
        now.split_barred = TG_OUT_OF_PATCHES;
        ENDS(now, cases[i].if_barred);
    }
}

TEST(a_floor_ends_the_fit_unless_a_split_lowers_it) {
    tg_situation now = midway(5);
    now.floor = 2e-3;
    ENDS(now, TG_AT_THE_FLOOR);
    now.split_lowers_floor = true;
    DECIDES(now, TG_SPLIT_LONGEST);
}

TEST(a_budget_goes_to_the_worst_region) {
    tg_situation now = midway(5);
    now.tolerance = 0;
    DECIDES(now, TG_SAMPLE);
    now.worst_error = 1;
    DECIDES(now, TG_WAIT);
    now.runs_left = 0;
    ENDS(now, TG_OUT_OF_RUNS);
}

TEST(interpolation_is_weighed_only_for_tight_tolerances_and_taken_only_if_it_is_near_in_cost) {
    tg_situation now = midway(5);
    REQUIRE(tg_question_to_foresee(&now).fall == 0, "it is weighed for 0.1%%");
    now.tolerance = 1e-9;
    REQUIRE(tg_question_to_foresee(&now).fall > 1e6, "it is not weighed");
    now.by_regression = 2000;
    now.by_interpolation = 3000;
    DECIDES(now, TG_ZOOM); /* It first makes sure that there is no kink. */
    history.zoomed_at = now.runs;
    DECIDES(now, TG_INTERPOLATE);
    now.by_interpolation = 9000;
    DECIDES(now, TG_SAMPLE);
    now = midway(0.1);
    now.is_interpolating = true;
    DECIDES(now, TG_REGRESS);
}

TEST(a_full_region_is_split_unless_it_is_nearly_done) {
    tg_situation now = midway(3);
    tg_add_mark(&history, 1250, 8e-3);
    now.runs = 2500;
    now.freedom = 2400;
    DECIDES(now, TG_ZOOM);
    history.zoomed_at = now.runs;
    DECIDES(now, TG_SPLIT_HARDEST);
    now.tolerance = 1.5e-3;
    DECIDES(now, TG_SAMPLE);
}
