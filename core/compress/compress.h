/* Tensor decompositions of a dense polynomial, each with a bound on what it dropped. */
#ifndef TG_COMPRESS_H
#define TG_COMPRESS_H

#include "core/base/watch.h"
#include "core/poly/poly.h"

/* TG_FASTEST is ST-HOSVD, left dense where that evaluates sooner. */
typedef enum { TG_STHOSVD, TG_HOSVD, TG_TT_SVD, TG_CP_ALS, TG_UNCOMPRESSED, TG_FASTEST } tg_method;

typedef struct {
    tg_method method;
    /* Upper limits, one for each input and then the outputs'; 0 is no limit. For a tensor train they are the
       ranks after each input. For CP the largest is the number of terms. */
    size_t ranks[TG_MAX_INPUTS + 1];
    double tolerance; /* on the largest norm of the error */
} tg_compression;

/* `truncation` bounds the norm of the error on the cube. It exceeds the tolerance only where the limits on
   the ranks, or rounding, leave no choice. The result lies in the arena or on the coefficients. */
tg_status tg_compress(tg_arena *arena, const tg_tensor *coefficients, const tg_compression *settings,
                      tg_poly *poly, double *truncation, tg_watch watch, tg_error *error);

#endif
