/* The interpolation error of a grid fit, estimated from how its coefficients decay. */
#ifndef TG_DECAY_H
#define TG_DECAY_H

#include "core/poly/tensor.h"

/* The error that one input's missing degrees cause. */
typedef struct {
    double likely, guarded;
    double hidden; /* the part of `guarded` that stands for a kink or a pole beneath the coefficients */
    double falls;  /* by how many factors of e they fall in all, at their last rate */
} tg_tail;

/* From the size of each degree's coefficients. `noise` is the rounding in the samples. */
tg_tail tg_estimate_tail(const double *profile, size_t n, int kind, double noise);

typedef struct {
    double likely;                /* the best guess; INFINITY for too few nodes */
    double guarded;               /* with the margin that it needs in the absence of validation */
    bool decays;                  /* fast enough for validation to rest on `likely` */
    bool stands_alone;            /* `guarded` is small enough to be believed */
    double variation;             /* the largest distance of the polynomial from its constant term */
    double slopes[TG_MAX_INPUTS]; /* bounds on the derivative in each input */
} tg_decay;

/* `noise` is the rounding in the samples. */
tg_status tg_estimate_decay(const tg_tensor *coefficients, int kind, double noise, tg_decay *decay,
                            tg_watch watch, tg_error *error);

#endif
