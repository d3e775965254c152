/* Typed fields out of checked JSON. An absent or null field leaves the result as it was; an error names the
   field, what it held and what it takes. */
#ifndef TG_JSON_READ_H
#define TG_JSON_READ_H

#include <jansson.h>

#include "api/text/json_scan.h"
#include "core/shape.h"

/* Defines a struct with a tg_json for each field in the list, and `type##_names` for tg_read_fields. */
#define TG_FIELD_MEMBER(field) tg_json field;
#define TG_FIELD_NAME(field) #field,
#define TG_FIELDS(type, LIST)                                             \
    static const char *const type##_names[] = {LIST(TG_FIELD_NAME) NULL}; \
    typedef struct {                                                      \
        LIST(TG_FIELD_MEMBER)                                             \
    } type

/* Sorts an object's members into `fields`, one tg_json for each name, and refuses unknown and repeated keys.
   Fields that are already set stay so unless the object has them. */
tg_status tg_read_fields(tg_json object, const char *const *names, void *fields, tg_error *error);

/* One member of an object that may have any others. */
tg_json tg_member(tg_json object, const char *name);

/* Ends the message with a name that is near, or else with all of them. */
void tg_suggest(tg_error *error, const char *given, const char *const *names);

tg_status tg_require(tg_json json, tg_error *error);

/* Says that the field should be `what`, and what it is instead. */
tg_status tg_expected(tg_json json, const char *what, tg_error *error);

/* Refuses a field that is present; `why` completes "`field` ...". */
tg_status tg_refuse(tg_json json, const char *why, tg_error *error);

typedef enum { TG_ANY_SIGN, TG_NOT_NEGATIVE, TG_POSITIVE } tg_sign;

tg_status tg_read_number(tg_json json, tg_sign sign, double *number, tg_error *error);
tg_status tg_read_count(tg_json json, size_t least, size_t most, size_t *count, tg_error *error);
tg_status tg_read_flag(tg_json json, bool *flag, tg_error *error);
tg_status tg_read_text(tg_json json, char *text, size_t size, tg_error *error);

/* The index of one of the names. */
tg_status tg_read_choice(tg_json json, const char *const *names, size_t *choice, tg_error *error);

/* A list of exactly `count` counts, or one for all. */
tg_status tg_read_counts(tg_json json, size_t count, size_t least, size_t most, size_t *counts,
                         tg_error *error);

/* As a jansson tree, if the text has at most `limit` bytes. */
tg_status tg_read_tree(tg_json json, size_t limit, json_t **tree, tg_error *error);

/* Finite numbers in the shape, nested or flat, or in its variant. TG_NOT_FINITE covers null too. */
tg_status tg_read_shaped(tg_json json, const tg_shape *shape, double *flat, tg_error *error);

/* Refuses, before memory is taken for them, `count` values that the text is too short to hold. */
tg_status tg_check_room(tg_json json, const tg_shape *shape, size_t count, tg_error *error);

/* A list of such values, in the arena. */
tg_status tg_read_rows(tg_arena *arena, tg_json json, const tg_shape *shape, double **rows, size_t *count,
                       tg_error *error);

#endif
