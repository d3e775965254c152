/* What a polynomial's coefficients say of its resolution, for people to look at. */
#ifndef TG_SPECTRA_H
#define TG_SPECTRA_H

#include "core/poly/poly.h"

typedef struct {
    double *
        decay[TG_MAX_INPUTS]; /* for each degree of an input, the norm of all the coefficients that have it */
    double *singular_values;  /* of the matrix with a row for each term and a column for each output */
    size_t count;
} tg_spectra;

tg_status tg_find_spectra(tg_arena *arena, const tg_poly *poly, tg_spectra *spectra, tg_error *error);

#endif
