/* A fit answers with the middle Euler angle in SciPy's range if all of its samples have it there. No base
   point can tell a path that passes gimbal lock from one that swings round it, so the surrogate's description
   does. */
#ifndef TG_EULER_RANGES_H
#define TG_EULER_RANGES_H

#include "api/text/json_read.h"
#include "core/samples.h"

/* Changes the manifold, which no other thread may be using. `warnings` may be NULL. */
void tg_settle_euler_ranges(const tg_manifold *manifold, const tg_samples *samples, tg_warnings *warnings);

/* Sets or reads `principal`: where in a flat value each such factor starts. It is left out if there is none.
 */
void tg_describe_euler_ranges(json_t **description, const tg_manifold *manifold);
void tg_read_euler_ranges(tg_json description, const tg_manifold *manifold);

#endif
