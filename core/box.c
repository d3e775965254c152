#include "core/box.h"

#include <float.h>
#include <math.h>

void tg_point_to_unit(const tg_box *box, const double *x, double *t) {
    for (size_t i = 0; i < box->inputs; i++)
        t[i] = tg_to_unit(box, i, x[i]);
}

void tg_point_from_unit(const tg_box *box, const double *t, double *x) {
    for (size_t i = 0; i < box->inputs; i++)
        x[i] = tg_from_unit(box, i, t[i]);
}

tg_status tg_check_box(const tg_box *box, tg_error *error) {
    for (size_t i = 0; i < box->inputs; i++) {
        double width = box->high[i] - box->low[i];
        if (!(width > 0))
            return tg_within(TG_FAIL(error, TG_INVALID,
                                     "the interval is [%.17g, %.17g]; its first end must be below its second",
                                     box->low[i], box->high[i]),
                             error, "[%zu]", i);
        if (width > 1e300 || width < 1e-300)
            return tg_within(TG_FAIL(error, TG_INVALID,
                                     "the interval's width is %.3g; it must be between 1e-300 and 1e300",
                                     width),
                             error, "[%zu]", i);
    }
    return TG_OK;
}

static size_t first_outside(const tg_box *box, const double *x) {
    size_t i = 0;
    while (i < box->inputs && x[i] >= box->low[i] && x[i] <= box->high[i])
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
    return DBL_EPSILON * fmax(fabs(box->low[input]), fabs(box->high[input])) /
           (box->high[input] - box->low[input]);
}
