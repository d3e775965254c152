/* Failures: one list of codes, and a record that names the field and the cause. */
#ifndef TG_STATUS_H
#define TG_STATUS_H

#include <stdbool.h>
#include <stddef.h>

/* Code, name on the wire, HTTP status. */
#define TG_STATUSES(X)                                                                      \
    X(TG_OK, "ok", 200)                                                                     \
    X(TG_MALFORMED, "malformed", 400)                                                       \
    X(TG_UNAUTHORIZED, "unauthorized", 401)                                                 \
    X(TG_FORBIDDEN, "forbidden", 403)                                                       \
    X(TG_NOT_FOUND, "not_found", 404)                                                       \
    X(TG_WRONG_METHOD, "method_not_allowed", 405)                                           \
    X(TG_CONFLICT, "conflict", 409)                                                         \
    X(TG_TOO_LARGE, "too_large", 413)                                                       \
    X(TG_INVALID, "invalid", 422)                                                           \
    X(TG_UNKNOWN_FIELD, "unknown_field", 422)                                               \
    X(TG_MISSING_FIELD, "missing_field", 422)                                               \
    X(TG_WRONG_SHAPE, "wrong_shape", 422)                                                   \
    X(TG_NOT_FINITE, "not_finite", 422)                                                     \
    X(TG_OFF_MANIFOLD, "off_manifold", 422)                                                 \
    X(TG_OUTSIDE_DOMAIN, "outside_domain", 422)                                             \
    X(TG_OUTSIDE_CHART, "outside_chart", 422)                                               \
    X(TG_CUT_LOCUS, "cut_locus", 422)                                                       \
    X(TG_OTHER_COMPONENT, "other_component", 422)                                           \
    X(TG_NO_CONVERGENCE, "no_convergence", 422)                                             \
    X(TG_FAILED_RUN, "failed_run", 422)                                                     \
    X(TG_BAD_FILE, "bad_file", 422)                                                         \
    X(TG_CANCELLED, "cancelled", 409)                                                       \
    X(TG_STORAGE, "storage", 500)                                                           \
    X(TG_DAMAGED, "damaged", 500)                                                           \
    X(TG_CRASHED, "crashed", 500)                                                           \
    X(TG_UPSTREAM, "upstream", 502)                                                         \
    X(TG_DEFERRED, "deferred", 500) /* not a failure: the work belongs on another thread */ \
    X(TG_NO_MEMORY, "out_of_memory", 503)                                                   \
    X(TG_UNAVAILABLE, "unavailable", 503)                                                   \
    X(TG_DISK_FULL, "disk_full", 507)

#define TG_STATUS_CODE(code, name, http) code,
typedef enum { TG_STATUSES(TG_STATUS_CODE) } tg_status;

typedef struct {
    tg_status status;
    char field[128];
    char message[1024];
} tg_error;

#define TG_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))
#define TG_COUNT(array) (sizeof(array) / sizeof((array)[0]))

#define TG_TRY(call)              \
    do {                          \
        tg_status tried = (call); \
        if (tried != TG_OK)       \
            return tried;         \
    } while (0)

/* Records a failure and yields its code. Macros, so that static analysis sees the code. */
#define TG_FAIL(error, code, ...) (tg_error_set(error, code, "", __VA_ARGS__), (code))
#define TG_FAIL_AT(error, code, field, ...) (tg_error_set(error, code, field, __VA_ARGS__), (code))
#define TG_OUT_OF_MEMORY(error) TG_FAIL(error, TG_NO_MEMORY, "out of memory")

void tg_error_set(tg_error *error, tg_status status, const char *field, const char *format, ...) TG_PRINTF(4);

/* Puts a path in front of the error's field as a failure travels outward: "[0]" becomes "points[3][0]".
   Returns `status`, and does nothing when it is TG_OK. */
tg_status tg_within(tg_status status, tg_error *error, const char *format, ...) TG_PRINTF(3);

/* Adds to the end of the message. */
void tg_error_append(tg_error *error, const char *format, ...) TG_PRINTF(2);

const char *tg_status_name(tg_status status);
unsigned tg_status_http(tg_status status);

enum { TG_MAX_WARNINGS = 12, TG_WARNING_SIZE = 400 };

typedef struct {
    size_t count;
    char text[TG_MAX_WARNINGS][TG_WARNING_SIZE];
} tg_warnings;

/* Repeats, and warnings past the limit, are dropped. */
void tg_warn(tg_warnings *warnings, const char *format, ...) TG_PRINTF(2);

/* Short text for messages, returned by value. */
typedef struct {
    char text[200];
} tg_label;

/* With as many digits as tell it from its neighbours. */
tg_label tg_number_label(double x);
tg_label tg_point_label(const double *x, size_t count);

#endif
