#include "api/text/numbers.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>

#include "api/text/plain_numbers.h"

char *tg_print_number(char *out, double x) {
#ifdef __cpp_lib_to_chars
    char *end = std::to_chars(out, out + TG_NUMBER_SIZE, x).ptr;
#else
    char *end = tg_print_plainly(out, x);
#endif
    // Readers that tell integers from reals would lose the sign of -0, and the type of the rest.
    if (x == std::trunc(x) && std::find(out, end, 'e') == end) {
        *end++ = '.';
        *end++ = '0';
    }
    return end;
}

#ifdef __cpp_lib_to_chars
// Whether a number that no double holds is too large, rather than too small.
static bool overflows(const char *at, const char *end) {
    const char *mark = std::find_if(at, end, [](char c) { return c == 'e' || c == 'E'; });
    const char *first = std::find_if(at, mark, [](char c) { return c >= '1' && c <= '9'; });
    double exponent = 0;
    for (const char *c = mark; c < end; c++)
        if (*c >= '0' && *c <= '9')
            exponent = 10 * exponent + (*c - '0');
    bool negative = mark < end && mark[1] == '-';
    return static_cast<double>(std::find(at, mark, '.') - first) + (negative ? -exponent : exponent) > 0;
}

const char *tg_scan_number(const char *at, const char *end, double *x) {
    auto [stop, problem] = std::from_chars(at, end, *x);
    if (problem == std::errc::result_out_of_range)
        *x = std::copysign(overflows(at, stop) ? HUGE_VAL : 0.0, *at == '-' ? -1.0 : 1.0);
    return stop;
}
#else
const char *tg_scan_number(const char *at, const char *end, double *x) {
    return tg_scan_plainly(at, end, x);
}
#endif
