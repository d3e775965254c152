/* Manifolds as they are written: an object, or the shorthand "grassmann(1000,5)". */
#ifndef TG_MANIFOLD_SPEC_H
#define TG_MANIFOLD_SPEC_H

#include "api/text/json_read.h"
#include "core/manifold.h"

/* `size_limit` is on the numbers in a value. */
tg_status tg_read_manifold(tg_arena *arena, tg_json json, size_t size_limit, const tg_manifold **manifold,
                           tg_error *error);

/* From a C string that holds the shorthand, or a JSON object. */
tg_status tg_parse_manifold(tg_arena *arena, const char *text, const tg_manifold **manifold, tg_error *error);

/* The object, with every default filled in but weights of 1. */
json_t *tg_manifold_json(const tg_manifold *manifold);

/* The shape of its values, and the numbers in one, in its variant and in a tangent. */
json_t *tg_sizes_json(const tg_manifold *manifold);

/* Every type, for GET /manifolds. */
json_t *tg_manifolds_json(void);

extern const char *const tg_parameter_names[];

#endif
