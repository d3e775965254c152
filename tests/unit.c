#include "tests/unit.h"

#include <stdlib.h>
#include <string.h>

#include "core/linalg/blas.h"
#include "core/linalg/kernels.h"

enum { MOST_TESTS = 512, TIMEOUT_SECONDS = 600 };

tg_error error;

static struct {
    const char *file;
    const TTest *test;
    int repeats;
} tests[MOST_TESTS];
static size_t test_count;

void register_test(const char *file, const TTest *test, int repeats) {
    if (test_count == MOST_TESTS)
        abort();
    tests[test_count].file = file;
    tests[test_count].test = test;
    tests[test_count++].repeats = repeats;
}

int main(void) {
    tg_choose_kernels(getenv("TANGENTD_KERNELS"));
    tg_start_blas(4, false);
    SRunner *runner = srunner_create(NULL);
    TCase *cases = NULL;
    for (size_t i = 0; i < test_count; i++) {
        if (i == 0 || strcmp(tests[i].file, tests[i - 1].file) != 0) {
            Suite *suite = suite_create(tests[i].file);
            cases = tcase_create("all");
            tcase_set_tags(cases, tests[i].file);
            tcase_set_timeout(cases, TIMEOUT_SECONDS);
            suite_add_tcase(suite, cases);
            srunner_add_suite(runner, suite);
        }
        tcase_add_loop_test(cases, tests[i].test, 0, tests[i].repeats);
    }
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
