/* A complex matrix is held as rows of (re, im) pairs. Its real form puts a second row (-im, re) under each.
   That respects products and adjoints, so the real routines serve, and it doubles the square of a norm. */
#ifndef TG_COMPLEX_FORM_H
#define TG_COMPLEX_FORM_H

#include "core/linalg/matrix.h"

/* Both carry the derivative, and read the shape from `z`, whose columns count each pair as two. */
void tg_set_real_form(tg_matrix real, tg_matrix z);

/* The complex matrix whose real form is nearest. */
void tg_set_complex_form(tg_matrix z, tg_matrix real);

tg_matrix tg_real_form(tg_scratch *scratch, tg_matrix z);

#endif
