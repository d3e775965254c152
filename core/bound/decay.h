/* The interpolation error of a grid fit, estimated from how its coefficients decay. */
#ifndef TG_DECAY_H
#define TG_DECAY_H

#include "core/poly/tensor.h"

typedef struct {
    double error;                 /* the best guess, without a margin; NAN if the coefficients do not decay */
    double margin;                /* what it needs to stand without validation; INFINITY if it cannot */
    double variation;             /* the largest distance of the polynomial from its constant term */
    double slopes[TG_MAX_INPUTS]; /* bounds on the derivative in each input */
} tg_decay;

/* `noise` is the rounding in the samples. */
tg_status tg_estimate_decay(const tg_tensor *coefficients, int kind, double noise, tg_decay *decay,
                            tg_error *error);

#endif
