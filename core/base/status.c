#include "core/base/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define STATUS_ROW(code, name, http) {name, http},
static const struct {
    const char *name;
    unsigned http;
} statuses[] = {TG_STATUSES(STATUS_ROW)};

const char *tg_status_name(tg_status status) {
    return statuses[status].name;
}

unsigned tg_status_http(tg_status status) {
    return statuses[status].http;
}

void tg_error_set(tg_error *error, tg_status status, const char *field, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    snprintf(error->field, sizeof error->field, "%s", field);
    error->status = status;
}

tg_status tg_within(tg_status status, tg_error *error, const char *format, ...) {
    if (status == TG_OK)
        return status;
    char path[sizeof error->field];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(path, sizeof path, format, arguments);
    va_end(arguments);
    bool dotted = path[0] && error->field[0] && error->field[0] != '[';
    size_t used = strlen(path);
    snprintf(path + used, sizeof path - used, "%s%s", dotted ? "." : "", error->field);
    memcpy(error->field, path, sizeof path);
    return status;
}

void tg_error_append(tg_error *error, const char *format, ...) {
    size_t used = strlen(error->message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message + used, sizeof error->message - used, format, arguments);
    va_end(arguments);
}

void tg_warn(tg_warnings *warnings, const char *format, ...) {
    if (warnings->count == TG_MAX_WARNINGS)
        return;
    char *text = warnings->text[warnings->count];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, TG_WARNING_SIZE, format, arguments);
    va_end(arguments);
    for (size_t i = 0; i < warnings->count; i++)
        if (strcmp(warnings->text[i], text) == 0)
            return;
    warnings->count++;
}

tg_label tg_number_label(double x) {
    tg_label label;
    int digits = 15;
    do
        snprintf(label.text, sizeof label.text, "%.*g", digits, x);
    while (strtod(label.text, NULL) != x && ++digits <= 17);
    return label;
}

tg_label tg_point_label(const double *x, size_t count) {
    enum { ROOM_FOR_ONE_MORE = 32 };
    tg_label label = {"("};
    size_t used = 1, shown = 0;
    for (; shown < count && used + ROOM_FOR_ONE_MORE < sizeof label.text; shown++)
        used += (size_t)snprintf(label.text + used, sizeof label.text - used, "%s%.15g", shown ? ", " : "",
                                 x[shown]);
    snprintf(label.text + used, sizeof label.text - used, "%s)", shown < count ? ", ..." : "");
    return label;
}
