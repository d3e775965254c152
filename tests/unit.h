/* The C tests, on Check. A file's tests form one suite, and register themselves. */
#ifndef TG_UNIT_H
#define TG_UNIT_H

#include <check.h>

#include "core/base/status.h"

void register_test(const char *file, const TTest *test, int repeats);

/* Runs once for each `_i` below `repeats`, which is worked out at the start. */
#define TEST_EACH(name, repeats)                                         \
    static void name##_body(int _i);                                     \
    static const TTest(name) = {#name, name##_body, __FILE__, __LINE__}; \
    __attribute__((constructor)) static void name##_register(void) {     \
        register_test(__FILE__, &(name), (int)(repeats));                \
    }                                                                    \
    static void name##_body(int _i)

#define TEST(name) TEST_EACH(name, 1)

/* Each test is its own process, so one record serves all. */
extern tg_error error;

#define OK(call) ck_assert_msg((call) == TG_OK, "%s: %s: %s", #call, error.field, error.message)

/* Check writes a file for each assertion that it makes, so these make one only to fail. */
#define REQUIRE(condition, ...)        \
    do {                               \
        if (!(condition))              \
            ck_abort_msg(__VA_ARGS__); \
    } while (0)

#define CLOSE(a, b, tolerance) \
    REQUIRE(fabs((a) - (b)) <= (tolerance), "%s is %.17g, and %s is %.17g", #a, (double)(a), #b, (double)(b))

#endif
