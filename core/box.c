#include "core/box.h"

#include <float.h>
#include <math.h>

/* Within these, no width, ratio or exponential of half a span overflows. */
static const double SMALLEST = 1e-300, LARGEST = 1e300;

/* Near 1 a ratio has lost the digits that tell its terms apart; their difference is exact there. */
double tg_span(const tg_box *box, size_t input, double from, double to) {
    if (box->scales[input] != TG_LOG)
        return to - from;
    double ratio = to / from;
    if (ratio > 0.5 && ratio < 2)
        return log1p((to - from) / from);
    return isnormal(ratio) ? log(ratio) : log(to) - log(from);
}

double tg_moved(const tg_box *box, size_t input, double from, double span) {
    if (box->scales[input] != TG_LOG)
        return from + span;
    return fmin(fmax(fabs(span) < 0.5 ? from + from * expm1(span) : from * exp(span), DBL_MIN), DBL_MAX);
}

double tg_unit_slope(const tg_box *box, size_t input, double x) {
    double slope = 2 / tg_box_span(box, input);
    return box->scales[input] == TG_LOG ? slope / x : slope;
}

void tg_point_to_unit(const tg_box *box, const double *x, double *t) {
    for (size_t i = 0; i < box->inputs; i++)
        t[i] = tg_to_unit(box, i, x[i]);
}

void tg_point_from_unit(const tg_box *box, const double *t, double *x) {
    for (size_t i = 0; i < box->inputs; i++)
        x[i] = tg_from_unit(box, i, t[i]);
}

uint64_t tg_periodic_inputs(const tg_box *box) {
    uint64_t mask = 0;
    for (size_t i = 0; i < box->inputs && i < TG_MAX_INPUTS; i++)
        mask |= (uint64_t)(box->scales[i] == TG_PERIODIC) << i;
    return mask;
}

/* A remainder is exact however far away x lies, which x - low is not. */
static double wrap(double low, double high, double x) {
    if (x >= low && x < high)
        return x;
    double period = high - low, offset = fmod(fmod(x, period) - fmod(low, period), period);
    double wrapped = offset < 0 ? high + offset : low + offset;
    return x == high || wrapped >= high || wrapped < low ? low : wrapped;
}

void tg_wrap_point(const tg_box *box, const double *x, double *wrapped) {
    for (size_t i = 0; i < box->inputs; i++)
        wrapped[i] = box->scales[i] == TG_PERIODIC ? wrap(box->low[i], box->high[i], x[i]) : x[i];
}

/* An end of the arc that was wrapped comes back as that end. */
double tg_on_arc(const tg_box *box, size_t input, double x) {
    double low = box->low[input], high = box->high[input], period = box->periods[input];
    if (box->scales[input] != TG_ARC || (x >= low && x <= high))
        return x;
    double turned = x < low ? x + period : x - period, blur = 2 * DBL_EPSILON * (fabs(x) + period);
    return fabs(turned - low) <= blur      ? low
           : fabs(turned - high) <= blur   ? high
           : turned > low && turned < high ? turned
                                           : x;
}

void tg_widen_box(tg_box *box, double share) {
    for (size_t i = 0; i < box->inputs; i++) {
        double margin = share * tg_box_span(box, i);
        box->low[i] = tg_moved(box, i, box->low[i], -margin);
        box->high[i] = tg_moved(box, i, box->high[i], margin);
    }
}

tg_status tg_check_box(const tg_box *box, tg_error *error) {
    for (size_t i = 0; i < box->inputs; i++) {
        double width = box->high[i] - box->low[i];
        if (!(width > 0))
            return tg_within(TG_FAIL(error, TG_INVALID,
                                     "the interval is [%.17g, %.17g]; its first end must be below its second",
                                     box->low[i], box->high[i]),
                             error, "[%zu]", i);
        if (width > LARGEST || width < SMALLEST)
            return tg_within(TG_FAIL(error, TG_INVALID,
                                     "the interval's width is %.3g; it must be between 1e-300 and 1e300",
                                     width),
                             error, "[%zu]", i);
        if (box->scales[i] == TG_LOG && box->low[i] < SMALLEST)
            return tg_within(
                TG_FAIL(
                    error, TG_INVALID,
                    "a log scale needs a positive interval, from 1e-300 up, and input %zu runs from %s to %s",
                    i, tg_number_label(box->low[i]).text, tg_number_label(box->high[i]).text),
                error, "[%zu]", i);
    }
    return TG_OK;
}

static bool is_within(const tg_box *box, size_t input, double x) {
    return (x >= box->low[input] && x <= box->high[input]) ||
           (box->scales[input] == TG_PERIODIC && isfinite(x)) ||
           (box->scales[input] == TG_ARC && isfinite(x) && tg_on_arc(box, input, x) != x);
}

static size_t first_outside(const tg_box *box, const double *x) {
    size_t i = 0;
    while (i < box->inputs && is_within(box, i, x[i]))
        i++;
    return i;
}

tg_status tg_check_inside(const tg_box *box, const double *x, tg_error *error) {
    size_t i = first_outside(box, x);
    if (i == box->inputs)
        return TG_OK;
    tg_error_set(error, TG_OUTSIDE_DOMAIN, "", "%s is outside the domain, where input %zu runs from %s to %s",
                 tg_number_label(x[i]).text, i, tg_number_label(box->low[i]).text,
                 tg_number_label(box->high[i]).text);
    return tg_within(TG_OUTSIDE_DOMAIN, error, "[%zu]", i);
}

bool tg_is_inside(const tg_box *box, const double *x) {
    return first_outside(box, x) == box->inputs;
}

tg_box tg_bounding_box(const double *points, size_t count, size_t inputs) {
    tg_box box = {.inputs = inputs};
    for (size_t row = 0; row < count; row++, points += inputs) {
        for (size_t i = 0; i < inputs; i++) {
            box.low[i] = row ? fmin(box.low[i], points[i]) : points[i];
            box.high[i] = row ? fmax(box.high[i], points[i]) : points[i];
        }
    }
    return box;
}

double tg_input_blur(const tg_box *box, size_t input) {
    if (box->scales[input] == TG_LOG) /* The input's own rounding, and its logarithm's. */
        return DBL_EPSILON * (1 / tg_box_span(box, input) + 0.5);
    return DBL_EPSILON * fmax(fabs(box->low[input]), fabs(box->high[input])) /
           (box->high[input] - box->low[input]);
}
