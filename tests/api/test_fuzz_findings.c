/* Inputs on which the fuzzer once made a parser fail. The address sanitizer sees the reads out of bounds. */
#include <string.h>

#include "tests/fuzz/targets.h"
#include "tests/unit.h"

#define FINDING(target, input, accepted) \
    { target, input, sizeof(input) - 1, accepted }

static const struct {
    const char *target, *input;
    size_t size;
    bool is_accepted;
} findings[] = {
    /* Every line is taken for a header, so there is no first row to look at. */
    FINDING("table", "t,0,1\n0.5,0 1-3\n", true),
};

TEST_EACH(what_the_fuzzer_found_stays_mended, TG_COUNT(findings)) {
    tg_text input = {findings[_i].input, findings[_i].input + findings[_i].size};
    ck_assert_int_eq(find_fuzz_target(findings[_i].target)(input), findings[_i].is_accepted);
}
