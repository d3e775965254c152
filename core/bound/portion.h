/* One factor's part of a tangent polynomial, scaled for enclosing. */
#ifndef TG_PORTION_H
#define TG_PORTION_H

#include "core/base/status.h"
#include "core/poly/poly.h"

/* `unit` times a polynomial whose longest coefficient is 1. The unit may be 0 or INFINITY. */
typedef struct {
    tg_poly poly;
    double unit;
} tg_portion;

/* The `count` outputs from `first` on, of a polynomial that has rows. */
tg_status tg_take_portion(tg_arena *work, const tg_poly *poly, size_t first, size_t count, tg_portion *part,
                          tg_error *error);

/* Takes rows of the portion's `width` to tangents. */
void tg_portion_tangents(const tg_portion *part, const double *rows, size_t count, double *tangents);

#endif
