/* A box of inputs, and its map to the cube [-1, 1]^m on which polynomials live. */
#ifndef TG_BOX_H
#define TG_BOX_H

#include <stdint.h>

#include "core/base/status.h"

enum { TG_MAX_INPUTS = 50 };
_Static_assert(TG_MAX_INPUTS < 64, "a set of inputs, or a corner, is a uint64_t with a bit for each");

/* How an input maps to the cube. The numbers are stored in surrogate files. */
typedef enum { TG_LINEAR = 0, TG_LOG = 1, TG_PERIODIC = 2 } tg_input_scale;

/* The ends are in the user's units, whatever the scale. */
typedef struct {
    size_t inputs;
    double low[TG_MAX_INPUTS], high[TG_MAX_INPUTS];
    uint8_t scales[TG_MAX_INPUTS]; /* each a tg_input_scale */
} tg_box;

/* Through the distances to the ends, which are exact where the box is far from 0, as with Unix times. */
static inline double tg_to_unit(const tg_box *box, size_t input, double x) {
    return ((x - box->low[input]) - (box->high[input] - x)) / (box->high[input] - box->low[input]);
}

/* From the nearer end, so that -1 and 1 give the ends exactly and nothing lands outside. */
static inline double tg_from_unit(const tg_box *box, size_t input, double t) {
    double low = box->low[input], high = box->high[input], half = (high - low) / 2;
    return t < -0.5 ? low + half * (1 + t) : t > 0.5 ? high - half * (1 - t) : (low + half) + half * t;
}

void tg_point_to_unit(const tg_box *box, const double *x, double *t);
void tg_point_from_unit(const tg_box *box, const double *t, double *x);

/* Refuses an interval that is empty, or too wide or narrow for doubles. The error's field is "[input]". */
tg_status tg_check_box(const tg_box *box, tg_error *error);

/* The error's field is "[input]". */
tg_status tg_check_inside(const tg_box *box, const double *x, tg_error *error);

bool tg_is_inside(const tg_box *box, const double *x);

/* The least box around `count` points. */
tg_box tg_bounding_box(const double *points, size_t count, size_t inputs);

/* By how much of the cube rounding an input to a double can move it. */
double tg_input_blur(const tg_box *box, size_t input);

#endif
