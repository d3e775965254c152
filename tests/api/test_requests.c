/* libtangent's requests while memory runs out. The sanitizers see what they leave behind. */
#include <string.h>

#include "api/library/tangent.h"
#include "tests/core/allocation.h"
#include "tests/unit.h"

static const char SPEC[] = "{\"manifold\": \"sphere(1)\", \"a\": [1, 0], \"b_values\": [[0, 1], [1, 0]]}";

static const char *const targets[] = {
    "/surrogates/this",
    "/surrogates/this/patches",
    "/surrogates/this/basis",
    "/evaluate?surrogate=this&x=9,9&outside=clamp&output=reduced&jacobian",
    "/bound?surrogate=this&epsilon=1e-3",
    "/distance", /* as a form */
};

static tangent_reply *ask(const tangent_surrogate *surrogate, size_t index) {
    return index + 1 < TG_COUNT(targets)
               ? tangent_request(surrogate, targets[index], NULL, 0, NULL)
               : tangent_request_form(NULL, targets[index], &(tangent_part){"spec", SPEC, strlen(SPEC)}, 1,
                                      NULL);
}

TEST_EACH(a_request_without_memory_says_so, TG_COUNT(targets)) {
    tangent_surrogate *surrogate =
        tangent_open("tests/fixtures/format2/exports/grassmann@1.tangent", NULL, 0);
    ck_assert_ptr_nonnull(surrogate);
    size_t before = allocations, refused = 0;
    tangent_reply *expected = ask(surrogate, (size_t)_i);
    REQUIRE(expected->status == 200, "%s", expected->body);
    for (size_t needed = allocations - before, failing = 1; failing <= needed; failing++) {
        failing_allocation = allocations + failing;
        tangent_reply *reply = ask(surrogate, (size_t)_i);
        failing_allocation = 0;
        bool is_refused = !reply || reply->status == 503;
        REQUIRE(is_refused || strcmp(reply->body, expected->body) == 0, "%s", reply->body);
        refused += is_refused;
        tangent_reply_free(reply);
    }
    ck_assert_uint_gt(refused, 0);
    tangent_close(surrogate);
    tangent_reply_free(expected);
}
