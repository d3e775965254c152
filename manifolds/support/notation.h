/* A manifold whose values are those of an inner one, written another way: a rotation as three angles, a
   symmetric matrix as a triangle, a complex matrix in place of its real form. The inner manifold does the
   geometry, in its default chart, and its frame follows the base point. */
#ifndef TG_NOTATION_H
#define TG_NOTATION_H

#include "core/manifold.h"

typedef struct {
    /* Both carry the derivative. Of several ways to write a value, `write` takes the one that goes on from
       `near`. */
    void (*read)(const tg_manifold *manifold, tg_matrix value, tg_matrix inner);
    void (*write)(const tg_manifold *manifold, tg_matrix inner, const double *near, tg_matrix value);
    /* As in a geometry. */
    void (*origin)(const tg_manifold *manifold, double *value);
    tg_status (*repair)(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                        tg_error *error);
    void (*align)(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch);
    void (*realign)(const tg_manifold *manifold, double *base, const double *target, tg_matrix tangents,
                    tg_scratch scratch);
    /* Optional, where the tangents differ too: a linear map to the inner ones, and its inverse. */
    void (*widen)(const tg_manifold *manifold, const double *tangent, double *inner);
    void (*narrow)(const tg_manifold *manifold, const double *inner, double *tangent);
    double ratio; /* of an inner length to this manifold's */
} tg_notation;

/* For `init`. Takes the sizes, the curvatures and the diameter from the inner manifold, which is made of the
   given type. A notation that widens its tangents then sets its own. */
tg_status tg_init_notation(tg_manifold *manifold, const tg_notation *notation, tg_shape shape,
                           const tg_manifold_type *type, const tg_parameters *given, tg_arena *arena,
                           tg_error *error);

const tg_manifold *tg_inner(const tg_manifold *manifold);

/* The inner value, with a derivative if `value` has one. */
tg_matrix tg_read_inner(tg_scratch *scratch, const tg_manifold *manifold, tg_matrix value);
void tg_write_inner(const tg_manifold *manifold, tg_matrix inner, const double *near, tg_matrix value);

/* A `repair` that leaves the work to the inner manifold. */
tg_status tg_repair_inner(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                          tg_error *error);

#endif
