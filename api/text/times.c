#include "api/text/times.h"

#include <math.h>
#include <stdio.h>
#include <strings.h>
#include <time.h>

#include "api/text/numbers.h"

static const double START_OF_YEAR_0 = -62167219200, END_OF_YEAR_9999 = 253402300800;

static bool at_digit(const tg_text *text) {
    return text->at < text->end && *text->at >= '0' && *text->at <= '9';
}

/* Returns how many there were. */
static int take_digits(tg_text *text, int most, int *value) {
    int count = 0;
    for (*value = 0; count < most && at_digit(text); count++)
        *value = 10 * *value + (*text->at++ - '0');
    return count;
}

static char take(tg_text *text, const char *one_of) {
    return (char)(text->at < text->end && *text->at && strchr(one_of, *text->at) ? *text->at++ : 0);
}

static bool take_word(tg_text *text, const char *word, size_t length) {
    bool found = tg_length(*text) >= length && strncasecmp(text->at, word, length) == 0;
    text->at += found ? length : 0;
    return found;
}

static bool take_spaces(tg_text *text) {
    const char *start = text->at;
    for (size_t length; (length = tg_space_at(*text));)
        text->at += length;
    return text->at > start;
}

static char take_mark(tg_text *text, const char *one_of) {
    return (char)(take_spaces(text) ? ' ' : take(text, one_of));
}

static bool take_month_name(tg_text *text, int *month) {
    static const char *const names[] = {"january",   "february", "march",    "april",
                                        "may",       "june",     "july",     "august",
                                        "september", "october",  "november", "december"};
    for (*month = 1; *month <= 12; ++*month)
        if (take_word(text, names[*month - 1], strlen(names[*month - 1])) ||
            take_word(text, names[*month - 1], 3))
            return true;
    return false;
}

typedef enum { NO_DATE, WHOLE_DATE, DAY_OF_YEAR, COMPACT_DATE } date_form;

/* The year comes first, or the month has a name: no other date is sure of its order. */
static date_form take_date(tg_text *text, double *seconds) {
    int year, month = 1, day = 0, digits = take_digits(text, 4, &year);
    char mark = take_mark(text, "-/.:");
    date_form form = WHOLE_DATE;
    bool is_day = digits == 1 || digits == 2;
    if (!is_day && (digits != 4 || mark == ' '))
        return NO_DATE;
    if (is_day) {
        day = year;
        if (!take_month_name(text, &month) || take_mark(text, "-/.") != mark ||
            take_digits(text, 4, &year) != 4)
            return NO_DATE;
    } else if (!mark) {
        form = take_digits(text, 2, &month) == 2 && take_digits(text, 2, &day) == 2 ? COMPACT_DATE : NO_DATE;
    } else if ((digits = take_digits(text, 3, &month)) == 3) {
        day = month;
        month = 1;
        form = mark == '.' ? NO_DATE : DAY_OF_YEAR;
    } else if ((digits == 0 && !take_month_name(text, &month)) || take(text, "-/.:") != mark ||
               !take_digits(text, 2, &day)) {
        return NO_DATE;
    }
    struct tm date = {.tm_year = year - 1900, .tm_mon = month - 1, .tm_mday = day};
    *seconds = (double)timegm(&date);
    bool exists =
        form == DAY_OF_YEAR ? date.tm_year == year - 1900 : date.tm_mon == month - 1 && date.tm_mday == day;
    return exists ? form : NO_DATE;
}

bool tg_is_date(tg_text text) {
    double seconds;
    date_form form = take_date(&text, &seconds);
    return (form == WHOLE_DATE || form == DAY_OF_YEAR) && text.at == text.end;
}

bool tg_has_iso_date(tg_text time) {
    int unused;
    if (take_digits(&time, 4, &unused) != 4)
        return false;
    return at_digit(&time) || (take(&time, "-") && take_digits(&time, 3, &unused) == 2 && take(&time, "-") &&
                               take_digits(&time, 2, &unused) == 2);
}

/* Z, UTC, an offset, or nothing. */
static bool take_zone(tg_text *text, double *seconds) {
    take_spaces(text);
    if (!take_word(text, "UTC", 3))
        take_word(text, "GMT", 3);
    if (take(text, "Zz") || text->at == text->end)
        return true;
    int sign = *text->at == '-' ? -1 : 1, hours, minutes = 0;
    if (!take(text, "+-") || take_digits(text, 2, &hours) != 2 ||
        ((take(text, ":") || text->at < text->end) && take_digits(text, 2, &minutes) != 2))
        return false;
    *seconds -= sign * (3600 * hours + 60 * minutes);
    return hours < 24 && minutes < 60;
}

static double take_fraction(tg_text *text) {
    char digits[32] = "0.";
    size_t length = 2;
    for (bool more = take(text, ".,"); more && at_digit(text); text->at++)
        if (length < sizeof digits)
            digits[length++] = *text->at;
    double fraction = 0;
    tg_scan_number(digits, digits + length, &fraction);
    return fraction;
}

bool tg_read_time(tg_text text, double *seconds) {
    date_form form = take_date(&text, seconds);
    if (form == NO_DATE || text.at == text.end)
        return form == WHOLE_DATE;
    bool colons = form != COMPACT_DATE;
    int hour, minute, second = 0;
    if (!(colons ? take_mark(&text, "Tt/_-:") : take(&text, "T")) || !take_digits(&text, 2, &hour) ||
        (colons && !take(&text, ":")) || take_digits(&text, 2, &minute) != 2)
        return false;
    bool has_seconds = colons ? take(&text, ":") : at_digit(&text);
    if (has_seconds && take_digits(&text, 2, &second) != 2)
        return false;
    double fraction = take_fraction(&text) * (has_seconds ? 1 : 60);
    take_spaces(&text);
    bool is_afternoon = take_word(&text, "PM", 2);
    if (is_afternoon || take_word(&text, "AM", 2))
        hour = hour > 12 ? INT8_MAX : hour % 12 + 12 * is_afternoon;
    *seconds += 3600 * hour + 60 * minute + second;
    if (!take_zone(&text, seconds) || text.at < text.end || hour > 24 || minute > 59 || second > 60)
        return false;
    *seconds += fraction;
    return true;
}

tg_label tg_time_label(double seconds) {
    if (!(seconds >= START_OF_YEAR_0 && seconds < END_OF_YEAR_9999))
        return tg_number_label(seconds);
    double whole = floor(seconds), unit = 1, ticks = 0;
    int digits = 0;
    while (digits < 9 && whole + ticks / unit != seconds) {
        digits += 3;
        unit *= 1000;
        ticks = fmin(round((seconds - whole) * unit), unit - 1);
    }
    struct tm date;
    tg_label label;
    gmtime_r(&(time_t){(time_t)whole}, &date);
    snprintf(label.text, sizeof label.text, "%04d-%02d-%02dT%02d:%02d:%02d%s%.*ldZ", date.tm_year + 1900,
             date.tm_mon + 1, date.tm_mday, date.tm_hour, date.tm_min, date.tm_sec, digits ? "." : "", digits,
             (long)ticks);
    return label;
}
