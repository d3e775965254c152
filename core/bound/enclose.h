/* An upper bound, over the whole cube, on a function of a polynomial's value: by branch and bound on its
   coefficients. Effort decides how tight the bound is, never whether it holds. */
#ifndef TG_ENCLOSE_H
#define TG_ENCLOSE_H

#include "core/base/watch.h"
#include "core/poly/piece.h"

/* A function that is not negative, and may be INFINITY. */
typedef struct {
    /* At least its largest on the piece. Adds about the multiplications to `work`. */
    double (*on_piece)(void *context, const tg_piece *piece, size_t *work);
    double (*at_value)(void *context, const double *value);
    void *context;
    double scale; /* a change of the value that about doubles it */
} tg_objective;

/* Halving ends within `tolerance` of the truth, relatively, or else after `work` multiplications; but in a
   few inputs it goes on to TG_PROMISED_SLACK. */
typedef struct {
    double tolerance;
    size_t work;
    double rate;   /* if not 0, that slack is also promised for e^(rate · bound) */
    bool gives_up; /* with a bound of NAN, rather than go on beyond `work` */
} tg_effort;

/* Work in proportion to a dense or sparse polynomial, up to about 0.3 s, over `divisor`. */
tg_effort tg_effort_for(const tg_poly *poly, double tolerance, size_t divisor);

/* The polynomial has rows, with coefficients of at most about 1. A NULL objective is the norm. */
tg_status tg_enclose(const tg_poly *poly, const tg_objective *objective, tg_effort effort, double *bound,
                     tg_watch watch, tg_error *error);

#endif
