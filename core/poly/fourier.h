/* The basis 1, cos πt, sin πt, cos 2πt, ... of period 2, and its equally spaced nodes. An even count of
   functions ends in a cosine, which alternates on as many nodes. Use it through core/poly/basis.h. */
#ifndef TG_FOURIER_H
#define TG_FOURIER_H

#include "core/linalg/matrix.h"

void tg_fourier_values(double t, size_t count, double *values);
void tg_fourier_block(const double *t, size_t count, double *values);
void tg_fourier_slopes(double t, size_t count, double *slopes);
void tg_fourier_slopes_block(const double *values, const double *t, size_t count, double *slopes);

double tg_fourier_node(size_t index, size_t count);
tg_matrix tg_fourier_analysis(tg_arena *arena, size_t count);
tg_matrix tg_fourier_synthesis(tg_arena *arena, size_t count, size_t terms);

#endif
