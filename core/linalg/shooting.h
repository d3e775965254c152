/* Logarithms with no closed form: follow the solution of F(x, t) = 0 from x = 0 at t = 0 to t = 1. Following
   it, rather than solving at t = 1 outright, keeps to the branch that starts at the base point. */
#ifndef TG_SHOOTING_H
#define TG_SHOOTING_H

#include "core/base/status.h"
#include "core/linalg/matrix.h"

/* A logarithm that is longer may not be the shortest. Judgement. */
#define TG_SHOOTING_REACH 1.0

typedef struct {
    size_t size;
    /* Sets `residual`, with its derivative if x has one. Both have `size` entries, scaled so that 1 is a
       large error and the Jacobian at the start is near the identity. */
    void (*residual)(const void *context, double t, tg_matrix x, tg_matrix residual, tg_scratch scratch);
    const void *context;
} tg_shooting;

/* The scratch that tg_shoot needs beside the residual's own. */
size_t tg_shooting_scratch(size_t size);

tg_status tg_shoot(const tg_shooting *problem, double *x, tg_scratch scratch, tg_error *error);

#endif
