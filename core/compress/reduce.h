/* Tangents of a smooth map often fill far fewer dimensions than they have coordinates. Finding those first
   lets every later step of a fit work on short rows. */
#ifndef TG_REDUCE_H
#define TG_REDUCE_H

#include "core/base/watch.h"
#include "core/linalg/matrix.h"

/* The given rows are `rows` times `basis`, each to within `residual`. */
typedef struct {
    tg_matrix rows, basis; /* basis.x is NULL where the rows were left as they are */
    double residual;
} tg_reduction;

/* `rows` is overwritten, or becomes part of the result. */
tg_status tg_reduce(tg_arena *arena, tg_matrix rows, double tolerance, tg_reduction *reduction,
                    tg_watch watch, tg_error *error);

#endif
