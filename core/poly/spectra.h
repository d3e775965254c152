/* What a polynomial's coefficients say of its resolution, for people to look at. */
#ifndef TG_SPECTRA_H
#define TG_SPECTRA_H

#include "core/poly/poly.h"

typedef struct {
    /* For each degree of an input, or frequency of a periodic one, the norm of all the coefficients that have
     * it. */
    double *decay[TG_MAX_INPUTS];
    size_t lengths[TG_MAX_INPUTS];
    double *singular_values; /* of the matrix with a row for each term and a column for each output */
    size_t count;
} tg_spectra;

tg_status tg_find_spectra(tg_arena *arena, const tg_poly *poly, tg_spectra *spectra, tg_error *error);

#endif
