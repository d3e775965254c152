#include "core/poly/spline.h"

#include "core/poly/forms.h"

enum { MOST_ORDER = TG_MOST_SPLINE_DEGREE + 1 };

/* That of most fits. Its loops are unrolled. */
enum { USUAL_DEGREE = 5 };

tg_poly tg_spline(size_t degree, const double *knots, tg_matrix coefficients) {
    return (tg_poly){.form = TG_SPLINE,
                     .inputs = 1,
                     .width = coefficients.columns,
                     .outputs = coefficients.columns,
                     .data = coefficients.x,
                     .knots = knots,
                     .nodes = {degree + 1},
                     .ranks = {coefficients.rows}};
}

bool tg_spline_is_consistent(const tg_poly *spline) {
    size_t order = spline->nodes[0], count = spline->ranks[0];
    const double *knots = spline->knots;
    bool good = spline->inputs == 1 && !spline->periodic && order <= MOST_ORDER && count >= order &&
                knots[order - 1] < knots[order] && knots[count - 1] < knots[count];
    for (size_t i = 1; good && i < count + order; i++)
        good = knots[i - 1] <= knots[i];
    return good;
}

/* Without a branch on the point, which no processor could predict. */
size_t tg_find_span(const tg_poly *spline, double t) {
    size_t span = tg_spline_degree(spline);
    for (size_t left = spline->ranks[0] - span; left > 1; left -= left / 2)
        span += spline->knots[span + left / 2] <= t ? left / 2 : 0;
    return span;
}

/* The last step of the recurrence gives the derivatives too. */
TG_INLINE void span_weights(const double *knots, size_t degree, size_t span, double t, double *values,
                            double *slopes) {
    double carried = degree == 0, before = 0;
    if (degree > 0)
        tg_span_values(knots, degree - 1, span, t, values);
    _Pragma("GCC unroll 5") for (size_t j = 0; j < degree; j++) {
        double start = knots[span + 1 + j - degree], end = knots[span + 1 + j];
        double scaled = values[j] * (1 / (end - start));
        values[j] = carried + (end - t) * scaled;
        carried = (t - start) * scaled;
        slopes[j] = (double)degree * (before - scaled);
        before = scaled;
    }
    values[degree] = carried;
    slopes[degree] = (double)degree * before;
}

void tg_spline_reduced(const tg_poly *spline, double t, bool with_slopes, double *reduced) {
    double weights[2 * MOST_ORDER];
    size_t span = tg_find_span(spline, t), degree = tg_spline_degree(spline);
    if (degree == USUAL_DEGREE)
        span_weights(spline->knots, USUAL_DEGREE, span, t, weights, weights + MOST_ORDER);
    else
        span_weights(spline->knots, degree, span, t, weights, weights + MOST_ORDER);
    tg_kernel->multiply(&(tg_multiplication){1 + with_slopes, spline->width, degree + 1, weights, MOST_ORDER,
                                             1, spline->data + (span - degree) * spline->width, reduced});
}

TG_INLINE void tg_spline_block_lanes(const tg_poly *spline, const double *t, bool with_slopes,
                                     double *reduced) {
    size_t degree = tg_spline_degree(spline), width = spline->width, spans[TG_BLOCK];
    double knots[2 * TG_MOST_SPLINE_DEGREE][TG_BLOCK], values[MOST_ORDER][TG_BLOCK];
    double scaled[MOST_ORDER + 1][TG_BLOCK]; /* from row 1, with zeros on both sides */
    TG_EACH_LANE (lane) {
        spans[lane] = degree;
        values[0][lane] = 1;
        scaled[0][lane] = scaled[degree + 1][lane] = 0;
    }
    for (size_t left = spline->ranks[0] - degree; left > 1; left -= left / 2)
        TG_EACH_LANE (lane)
            spans[lane] += spline->knots[spans[lane] + left / 2] <= t[lane] ? left / 2 : 0;
    for (size_t j = 0; j < 2 * degree; j++)
        TG_EACH_LANE (lane)
            knots[j][lane] = spline->knots[spans[lane] + 1 - degree + j];
    for (size_t d = 1; d <= degree; d++) {
        double *carried = values[d];
        TG_EACH_LANE (lane)
            carried[lane] = 0;
        for (size_t j = 0; j < d; j++) {
            const double *start = knots[degree - d + j], *end = knots[degree + j];
            TG_EACH_LANE (lane) {
                double share = scaled[j + 1][lane] = values[j][lane] / (end[lane] - start[lane]);
                values[j][lane] = carried[lane] + (end[lane] - t[lane]) * share;
                carried[lane] = (t[lane] - start[lane]) * share;
            }
        }
    }
    tg_zero(reduced, (1 + with_slopes) * width * TG_BLOCK);
    for (size_t k = 0; k < width; k++, reduced += TG_BLOCK) {
        for (size_t j = 0; j <= degree; j++) {
            double coefficients[TG_BLOCK];
            TG_EACH_LANE (lane) {
                coefficients[lane] = spline->data[(spans[lane] - degree + j) * width + k];
                reduced[lane] += values[j][lane] * coefficients[lane];
            }
            if (with_slopes)
                TG_EACH_LANE (lane)
                    reduced[width * TG_BLOCK + lane] +=
                        (double)degree * (scaled[j][lane] - scaled[j + 1][lane]) * coefficients[lane];
        }
    }
}

TG_VECTORIZED(tg_spline_block, (const tg_poly *spline, const double *t, bool with_slopes, double *reduced),
              (spline, t, with_slopes, reduced))

/* The same recurrence on Chebyshev series in the span's own variable s, where t = middle + half · s. */
static void span_series(const double *knots, size_t degree, size_t span, double middle, double half,
                        double series[MOST_ORDER][MOST_ORDER]) {
    series[0][0] = 1;
    for (size_t d = 1; d <= degree; d++) {
        double *carried = series[d];
        for (size_t j = 0; j < d; j++) {
            double start = knots[span + 1 + j - d], end = knots[span + 1 + j], rising[MOST_ORDER] = {0};
            for (size_t k = 0; k < d; k++) {
                double scaled = series[j][k] / (end - start);
                rising[k] += (middle - start) * scaled;
                rising[k + 1] += half / 2 * scaled;
                rising[k ? k - 1 : 1] += half / 2 * scaled;
            }
            for (size_t k = 0; k <= d; k++) {
                series[j][k] += carried[k] - rising[k];
                carried[k] = rising[k];
            }
        }
    }
}

bool tg_span_as_chebyshev(const tg_poly *spline, size_t span, double *coefficients) {
    size_t degree = tg_spline_degree(spline);
    double low = span == degree ? -1 : fmax(spline->knots[span], -1);
    double high = span + 1 == spline->ranks[0] ? 1 : fmin(spline->knots[span + 1], 1);
    if (!(low < high || (low == 1 && span == tg_find_span(spline, 1))))
        return false;
    double series[MOST_ORDER][MOST_ORDER] = {0};
    span_series(spline->knots, degree, span, (low + high) / 2, (high - low) / 2, series);
    tg_kernel->multiply(&(tg_multiplication){degree + 1, spline->width, degree + 1, series[0], 1, MOST_ORDER,
                                             spline->data + (span - degree) * spline->width, coefficients});
    return true;
}

tg_poly tg_trimmed_spline(const tg_poly *spline) {
    size_t skipped = tg_find_span(spline, -1) - tg_spline_degree(spline);
    tg_poly part = *spline;
    part.ranks[0] = tg_find_span(spline, 1) + 1 - skipped;
    part.knots += skipped;
    part.data += skipped * spline->width;
    return part;
}

static size_t data_size(const tg_poly *spline) {
    return tg_times(spline->ranks[0], spline->width);
}

static size_t no_room(const tg_poly *spline) {
    return 0;
}

static size_t no_rows(const tg_poly *spline, size_t height) {
    return 0;
}

/* Its functions depend on the span, so poly.c makes no tables for it, and it has no dense tensor. */
const tg_form_operations tg_spline_form = {"spline", data_size, no_room, .block_rows = no_rows};
