#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "api/text/numbers.h"
#include "api/text/plain_numbers.h"
#include "tests/unit.h"

static void check_printed(double x) {
    char text[TG_NUMBER_SIZE] = "";
    *tg_print_plainly(text, x) = '\0';
    double back = strtod(text, NULL);
    REQUIRE(back == x && !signbit(back) == !signbit(x), "%a is printed as %s", x, text);
}

TEST(plainly_printed_numbers_read_back) {
    check_printed(-0.0);
    for (int power = -1074; power <= 1023; power++) {
        check_printed(ldexp(1, power));
        check_printed(nextafter(ldexp(1, power), 0));
        check_printed(nextafter(ldexp(-1, power), -INFINITY));
    }
}

TEST(short_numbers_are_printed_short) {
    static const char *const texts[] = {"0.1", "-12.75", "1e+23", "0.3333333333333333"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        char text[TG_NUMBER_SIZE];
        *tg_print_plainly(text, strtod(texts[i], NULL)) = '\0';
        ck_assert_str_eq(text, texts[i]);
    }
}

TEST(both_scanners_take_the_same_texts) {
    static const struct {
        const char *text;
        int length;
        double value;
    } cases[] = {{"-0.00120e+3,", 11, -1.2},
                 {"+1", 0, 7},
                 {" 1", 0, 7},
                 {"-.5.5", 3, -0.5},
                 {"5.E-2", 5, 0.05},
                 {".e1", 0, 7},
                 {"0x1p3", 1, 0},
                 {"--1", 0, 7},
                 {"1e+-2", 1, 1},
                 {"-Infinity", 9, -INFINITY},
                 {"1e999", 5, INFINITY},
                 {"-1e-999", 7, -0.0},
                 {"9007199254740993.0000000000000000000000000001", 45, 9007199254740994.0}};
    for (size_t i = 0; i < 2 * sizeof cases / sizeof *cases; i++) {
        const char *text = cases[i / 2].text;
        double x = 7, expected = cases[i / 2].value;
        const char *stop = (i % 2 ? tg_scan_plainly : tg_scan_number)(text, text + strlen(text), &x);
        REQUIRE(stop - text == cases[i / 2].length && x == expected && !signbit(x) == !signbit(expected),
                "%s is read as %a up to %td", text, x, stop - text);
    }
}

TEST(the_plain_scanner_stops_at_the_end) {
    const char *text = "1234";
    double x;
    ck_assert(tg_scan_plainly(text, text + 2, &x) == text + 2 && x == 12);
}
