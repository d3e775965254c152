/* Square matrices with their derivatives along several directions at once, and power series of them. As in
   matrix.h, nothing here allocates or fails.

   After the matrix come the derivatives as [row][direction][column]. Read as one wide matrix or as one tall
   one, they take the product rule in two products, however many they are. */
#ifndef TG_JET_H
#define TG_JET_H

#include "core/linalg/matrix.h"

typedef struct {
    double *x;
    size_t n, directions;
} tg_jet;

static inline size_t tg_jet_size(tg_jet a) {
    return (1 + a.directions) * a.n * a.n;
}

/* Uninitialised. */
static inline tg_jet tg_blank_jet(tg_scratch *scratch, size_t n, size_t directions) {
    return (tg_jet){tg_take(scratch, (1 + directions) * n * n), n, directions};
}

/* The matrix alone. */
static inline tg_matrix tg_jet_value(tg_jet a) {
    return tg_view(a.x, a.n, a.n);
}

/* Row i of the derivative along a direction. */
static inline double *tg_jet_row(tg_jet a, size_t direction, size_t i) {
    return a.x + (a.n + i * a.directions + direction) * a.n;
}

/* Copies the derivative along one direction, from or to a matrix without gaps. */
void tg_set_jet_slope(tg_jet out, size_t direction, const double *slope);
void tg_get_jet_slope(tg_jet a, size_t direction, double *slope);

/* Sets it to a matrix plus its transpose. */
void tg_set_jet_slope_twice(tg_jet out, size_t direction, const double *half);

/* A copy of a matrix and its derivative, if it has one; and the view back, for at most one direction. */
tg_jet tg_jet_of(tg_scratch *scratch, tg_matrix a);

static inline tg_matrix tg_jet_as_matrix(tg_jet a) {
    return (tg_matrix){a.x, a.directions ? a.x + a.n * a.n : NULL, a.n, a.n};
}

/* A constant matrix times a jet. */
tg_jet tg_left_multiplied(tg_scratch *scratch, const double *constant, tg_jet a);

/* Replaces a by its exponential. */
void tg_exponentiate(tg_jet a, tg_scratch scratch);

/* cos √a and sin √a / √a, which are power series in a itself. */
void tg_cos_sinc_of_root(tg_scratch *scratch, tg_jet a, tg_jet *cosine, tg_jet *sinc);

#endif
