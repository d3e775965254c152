/* A box of inputs, and its map to the cube [-1, 1]^m on which polynomials live. */
#ifndef TG_BOX_H
#define TG_BOX_H

#include <stdint.h>

#include "core/base/status.h"

enum { TG_MAX_INPUTS = 50 };
_Static_assert(TG_MAX_INPUTS < 64, "a set of inputs, or a corner, is a uint64_t with a bit for each");

/* How an input maps to the cube. The first three numbers are stored in surrogate files. An arc is part of a
   periodic input, as a fit has it: it is linear, may reach across the seam, and takes wrapped points. */
typedef enum { TG_LINEAR = 0, TG_LOG = 1, TG_PERIODIC = 2, TG_ARC } tg_input_scale;

/* The ends are in the user's units, whatever the scale. */
typedef struct {
    size_t inputs;
    double low[TG_MAX_INPUTS], high[TG_MAX_INPUTS];
    uint8_t scales[TG_MAX_INPUTS]; /* each a tg_input_scale */
    double periods[TG_MAX_INPUTS]; /* of the arcs */
} tg_box;

/* On an arc, the turn of x that lies on it, if one does. Otherwise x. */
double tg_on_arc(const tg_box *box, size_t input, double x);

/* How far `to` lies above `from` on the input's scale: their difference, or that of their logarithms. */
double tg_span(const tg_box *box, size_t input, double from, double to);

/* The place that lies that far above `from`. On a log scale it stays positive and finite. */
double tg_moved(const tg_box *box, size_t input, double from, double span);

static inline double tg_box_span(const tg_box *box, size_t input) {
    return tg_span(box, input, box->low[input], box->high[input]);
}

/* Through the distances to the ends, which are exact where the box is far from 0, as with Unix times. */
static inline double tg_linear_to_unit(double low, double high, double x) {
    return ((x - low) - (high - x)) / (high - low);
}

/* A periodic input maps as a linear one does, and is not wrapped here. */
static inline double tg_to_unit(const tg_box *box, size_t input, double x) {
    if (box->scales[input] == TG_LOG)
        return 2 * tg_span(box, input, box->low[input], x) / tg_box_span(box, input) - 1;
    return tg_linear_to_unit(box->low[input], box->high[input],
                             box->scales[input] == TG_ARC ? tg_on_arc(box, input, x) : x);
}

/* From the nearer end, so that -1 and 1 give the ends exactly and nothing lands outside. */
static inline double tg_from_unit(const tg_box *box, size_t input, double t) {
    double low = box->low[input], high = box->high[input], half = (high - low) / 2;
    if (box->scales[input] == TG_LOG)
        return tg_moved(box, input, t < 0 ? low : high,
                        tg_box_span(box, input) / 2 * (t < 0 ? t + 1 : t - 1));
    return t < -0.5 ? low + half * (1 + t) : t > 0.5 ? high - half * (1 - t) : (low + half) + half * t;
}

/* The derivative of tg_to_unit at x. */
double tg_unit_slope(const tg_box *box, size_t input, double x);

void tg_point_to_unit(const tg_box *box, const double *x, double *t);
void tg_point_from_unit(const tg_box *box, const double *t, double *x);

/* A bit for each periodic input. */
uint64_t tg_periodic_inputs(const tg_box *box);

/* Moves each periodic input by whole periods into [low, high). `wrapped` may be `x`. */
void tg_wrap_point(const tg_box *box, const double *x, double *wrapped);

/* Widens each interval, at both ends, by that share of its span. */
void tg_widen_box(tg_box *box, double share);

/* Refuses an interval that is empty, too wide or narrow for doubles, or not positive on a log scale. The
 * error's field is "[input]". */
tg_status tg_check_box(const tg_box *box, tg_error *error);

/* Any finite value of a periodic input is inside. The error's field is "[input]". */
tg_status tg_check_inside(const tg_box *box, const double *x, tg_error *error);

bool tg_is_inside(const tg_box *box, const double *x);

/* The least box around `count` points. */
tg_box tg_bounding_box(const double *points, size_t count, size_t inputs);

/* By how much of the cube rounding an input to a double can move it. */
double tg_input_blur(const tg_box *box, size_t input);

#endif
