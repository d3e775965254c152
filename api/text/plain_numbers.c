#include "api/text/plain_numbers.h"

#include <float.h>
#include <locale.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/text/numbers.h"

/* A program that embeds the library may have chosen a decimal comma. */
static locale_t c_locale;

static void open_c_locale(void) {
    c_locale = newlocale(LC_ALL_MASK, "C", NULL); /* A static object in glibc and musl, so it cannot fail. */
}

/* Gives the thread's former locale. */
static locale_t use_c_locale(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, open_c_locale);
    return uselocale(c_locale);
}

char *tg_print_plainly(char *out, double x) {
    locale_t former = use_c_locale();
    int length, digits = DBL_DIG;
    do
        length = snprintf(out, TG_NUMBER_SIZE, "%.*g", digits, x);
    while (digits++ < DBL_DECIMAL_DIG && strtod(out, NULL) != x);
    uselocale(former);
    return out + length;
}

const char *tg_scan_plainly(const char *at, const char *end, double *x) {
    /* strtod needs a terminated copy, and would also take spaces, a plus sign and hexadecimal numbers. */
    static const char allowed[] = "0123456789.-+eEinfatyINFATY";
    size_t size = 0;
    while (at + size < end && memchr(allowed, at[size], sizeof allowed - 1))
        size++;
    if (size == 0 || *at == '+')
        return at;
    char usual[TG_NUMBER_SIZE], *copy = size < sizeof usual ? usual : malloc(size + 1), *stop;
    if (!copy)
        return at;
    memcpy(copy, at, size);
    copy[size] = '\0';
    locale_t former = use_c_locale();
    double read = strtod(copy, &stop);
    uselocale(former);
    if (stop > copy)
        *x = read;
    at += stop - copy;
    if (copy != usual)
        free(copy);
    return at;
}
