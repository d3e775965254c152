/* B-splines in one input. A spline of degree d with n coefficients has n + d + 1 knots, which do not fall.
   Span i, from knot i to knot i + 1, uses coefficients i - d to i. Spans d to n - 1 make up its domain, and
   the outer ones go on beyond it. */
#ifndef TG_SPLINE_H
#define TG_SPLINE_H

#include "core/linalg/block.h"
#include "core/poly/poly.h"

enum { TG_MOST_SPLINE_DEGREE = 11 };

tg_poly tg_spline(size_t degree, const double *knots, tg_matrix coefficients);

static inline size_t tg_spline_degree(const tg_poly *spline) {
    return spline->nodes[0] - 1;
}

/* 0 for any other form. */
static inline size_t tg_knot_count(const tg_poly *poly) {
    return poly->form == TG_SPLINE ? tg_plus(poly->ranks[0], poly->nodes[0]) : 0;
}

/* Whether an untrusted spline's knots are in order, with outer spans that are not empty. */
bool tg_spline_is_consistent(const tg_poly *spline);

/* Never an empty one. */
size_t tg_find_span(const tg_poly *spline, double t);

/* The degree + 1 B-splines of a span at t, by the recurrence of Cox and de Boor. */
TG_INLINE void tg_span_values(const double *knots, size_t degree, size_t span, double t, double *values) {
    values[0] = 1;
    _Pragma("GCC unroll 5") for (size_t d = 1; d <= degree; d++) {
        const double *starts = knots + span + 1 - d, *ends = knots + span + 1;
        double carried = 0;
        _Pragma("GCC unroll 5") for (size_t j = 0; j < d; j++) {
            double scaled = values[j] * (1 / (ends[j] - starts[j]));
            values[j] = carried + (ends[j] - t) * scaled;
            carried = (t - starts[j]) * scaled;
        }
        values[d] = carried;
    }
}

/* The reduced coordinates, and with slopes their derivative after them. */
void tg_spline_reduced(const tg_poly *spline, double t, bool with_slopes, double *reduced);
void tg_spline_block(const tg_poly *spline, const double *t, bool with_slopes, double *reduced);

/* The Chebyshev coefficients [degree + 1][width] of the part of a span that lies in the cube. False if none
   does. */
bool tg_span_as_chebyshev(const tg_poly *spline, size_t span, double *coefficients);

/* The part of a spline that [-1, 1] needs, on the same memory. */
tg_poly tg_trimmed_spline(const tg_poly *spline);

#endif
