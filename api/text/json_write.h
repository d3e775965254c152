/* JSON out. Documents are built with jansson and written here, so that every number goes through the fast,
   shortest printer; arrays of numbers are written without a tree. */
#ifndef TG_JSON_WRITE_H
#define TG_JSON_WRITE_H

#include <jansson.h>

#include "api/text/buffer.h"
#include "core/shape.h"

/* A number that is not finite is null. */
json_t *tg_json_number(double x);
json_t *tg_json_numbers(const double *x, size_t count);
json_t *tg_json_counts(const size_t *counts, size_t count);
json_t *tg_json_warnings(const tg_warnings *warnings);
json_t *tg_json_error(const tg_error *error);

/* Sets a member and takes its reference. If either is NULL, frees both and leaves `*object` NULL. */
void tg_json_set(json_t **object, const char *key, json_t *value);
void tg_json_append(json_t **list, json_t *value);

/* Gives the object those of another's members that are named. The names end in NULL. */
void tg_json_take(json_t **object, json_t *from, const char *const *names);

void tg_put_number(tg_buffer *out, double x);

/* Bytes that are not UTF-8 become U+FFFD. */
void tg_put_string(tg_buffer *out, const char *text, size_t size);

/* Takes the tree's reference. A NULL tree means that memory ran out. */
void tg_put_tree(tg_buffer *out, json_t *tree);

/* The same for an object with members, less its closing brace, so that more can follow. */
void tg_put_open_object(tg_buffer *out, json_t *object);

void tg_put_shaped(tg_buffer *out, const tg_shape *shape, const double *flat);

/* A list of `count` values. */
void tg_put_rows(tg_buffer *out, const tg_shape *shape, const double *flat, size_t count);

/* Text from a query or an option: as it is if it is JSON, a list if it is numbers between commas, and else a
 * string. */
void tg_put_typed_text(tg_buffer *out, const char *text);

#endif
