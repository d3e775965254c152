/* To first order the error is a sum over the inputs. Each term is the node polynomial of its input, times the
   first missing coefficient, which is a function of the other inputs and is continued from the last two that
   are there. The coefficients give this shape well but its height poorly; the validation points give the
   height. */
#include "core/bound/shape.h"

/* A band is a degree, or a frequency's cosine and sine. They count down from the highest that is complete. */
enum { BANDS = 4 };

/* Cost alone: the most coefficients to expand, and multiplications to spend on the points. About a second. */
static const size_t LARGEST_EXPANSION = (size_t)1 << 25, MOST_WORK = (size_t)1 << 31;

/* One input's highest bands, side by side as the outputs of a polynomial in the other inputs. */
typedef struct {
    tg_tensor tensor;
    size_t count, width; /* of the bands, and of each */
    size_t levels;       /* the input's degrees, or complete frequencies */
} highest_bands;

static size_t levels_of(const tg_poly *poly, size_t input) {
    return tg_has_input(poly->periodic, input) ? (poly->nodes[input] + 1) / 2 : poly->nodes[input];
}

static highest_bands take_bands(tg_arena *work, const tg_poly *poly, const tg_tensor *dense, size_t input) {
    size_t levels = levels_of(poly, input), each = tg_has_input(poly->periodic, input) ? 2 : 1;
    highest_bands bands = {*dense, tg_min(BANDS, levels - 1), each * poly->width, levels};
    bands.tensor.dims[input] = 1;
    bands.tensor.dims[poly->inputs] = bands.count * bands.width;
    double *next = bands.tensor.x = tg_doubles(work, tg_tensor_size(&bands.tensor));
    size_t stride = tg_stride(dense, input), before = tg_product(dense->dims, input),
           highest = each * (levels - 1);
    for (size_t block = 0; next && block < before; block++)
        for (size_t at = 0; at < stride; at += poly->width)
            for (size_t j = 0; j < bands.count * each; j++, next += poly->width)
                tg_copy(next, dense->x + (block * dense->dims[input] + highest - j) * stride + at,
                        poly->width);
    return bands;
}

static double size_of(const highest_bands *bands, const double *row, size_t band) {
    return tg_norm(row + band * bands->width, bands->width);
}

/* Two at a time where there are enough, since an even or odd function has every second one zero. */
static double rate_of(const highest_bands *bands, tg_matrix lines) {
    double sizes[BANDS] = {0};
    for (size_t line = 0; line < lines.rows; line++)
        for (size_t band = 0; band < bands->count; band++)
            sizes[band] = fmax(sizes[band], size_of(bands, &TG_AT(lines, line, 0), band));
    double rate = bands->count == BANDS ? sqrt(hypot(sizes[0], sizes[1]) / hypot(sizes[2], sizes[3]))
                  : bands->count == 3   ? sqrt(sizes[0] / sizes[2])
                                        : sizes[0] / sizes[1];
    return fmin(fmax(rate, TG_FASTEST_RATE), 1 - TG_SLOWEST_FALLS / (double)bands->levels);
}

static double first_missing(const highest_bands *bands, const double *row, double rate) {
    return rate * hypot(size_of(bands, row, 0), rate * size_of(bands, row, 1));
}

/* The size of the node polynomial, whose peak is 1. */
static double ripple(bool periodic, size_t nodes, int kind, double t) {
    double n = (double)nodes, angle = acos(tg_clamp(t, -1, 1));
    return fabs(periodic    ? sin(n * M_PI * (t + 1) / 2)
                : kind == 1 ? cos(n * angle)
                            : sin((n - 1) * angle) * sin(angle));
}

typedef struct {
    tg_matrix t;
    double *heights; /* at the points */
    double peak;     /* the sum of each input's largest term */
    double rate;     /* the inputs' rates, each times its largest term */
} shape;

/* The peak is sought on the lines of a grid of kind 2, which has the edges. */
static bool add_input(tg_arena *work, const tg_poly *poly, const tg_tensor *dense, int kind, size_t input,
                      shape *sum, tg_watch watch) {
    highest_bands bands = take_bands(work, poly, dense, input);
    tg_poly rest = tg_dense_poly(&bands.tensor);
    tg_grid grid = {.inputs = rest.inputs, .kind = 2};
    memcpy(grid.nodes, rest.nodes, sizeof grid.nodes);
    tg_matrix lines =
        tg_view(tg_to_values(work, &bands.tensor, &grid, watch).x, tg_grid_size(&grid), rest.width);
    tg_scratch scratch = tg_scratch_new(work, tg_poly_scratch(&rest));
    double *row = tg_doubles(work, rest.width), largest = 0;
    if (work->failed)
        return false;
    bool periodic = tg_has_input(poly->periodic, input);
    /* The first missing band counts twice where it aliases on a lower one. */
    double rate = rate_of(&bands, lines), aliasing = (periodic ? poly->nodes[input] % 2 : kind == 2) ? 2 : 1;
    for (size_t line = 0; line < lines.rows; line++)
        largest = fmax(largest, aliasing * first_missing(&bands, &TG_AT(lines, line, 0), rate));
    sum->peak += largest;
    sum->rate += largest * rate;
    for (size_t j = 0; j < sum->t.rows; j++) {
        const double *t = &TG_AT(sum->t, j, 0);
        tg_poly_reduced(&rest, t, row, scratch);
        sum->heights[j] += aliasing * first_missing(&bands, row, rate) *
                           ripple(periodic, poly->nodes[input], kind, t[input]);
    }
    return true;
}

static bool can_examine(const tg_poly *poly, size_t points) {
    size_t size = tg_times(tg_product(poly->nodes, poly->inputs), poly->width), work = 0;
    for (size_t i = 0; i < poly->inputs; i++) {
        if (levels_of(poly, i) < TG_TERMS_FOR_A_RATIO)
            return false;
        work = tg_plus(work, tg_times(size / levels_of(poly, i), BANDS));
    }
    return size <= LARGEST_EXPANSION && tg_times(work, points) <= MOST_WORK;
}

static double bound_from(const shape *found, const tg_accuracy *accuracy, const double *errors) {
    size_t count = found->t.rows;
    double seen = errors[tg_index_of_max(errors, count)],
           lift = TG_SHAPE_LIFT * tg_total(found->heights, count) / (double)count;
    if (!(lift > 0 && seen > 0))
        return NAN;
    /* The peak of the lowest shape that lies above every error, against the largest of them. */
    double gain = 1;
    for (size_t j = 0; j < count; j++)
        gain = fmax(gain, errors[j] / seen * (found->peak / (found->heights[j] + lift)));
    double coarseness = found->t.columns > 1 ? sqrt(fmin(seen / accuracy->variation, 1)) : 0;
    double carriers = pow(tg_norm(errors, count) / seen, 2);
    double margin = (TG_SHAPE_MARGIN + TG_SCARCITY_MARGIN / carriers) * (1 + TG_COARSE_MARGIN * coarseness),
           wary = margin * pow(gain, TG_GAIN_POWER);
    double own = tg_unexplained(&accuracy->parts, seen), suggested = accuracy->decay;
    double measured = fmax(margin * gain * own, fmin(wary * own, TG_MOST_DISTRUST * suggested));
    /* Truncation or rounding may drown the interpolation error at the points, and still lie far below its
     * peak. */
    double drowned = fmin(wary * seen, suggested);
    return fmax(fmax(measured, drowned), pow(found->rate / found->peak, TG_SLOW_FALL_POWER) * suggested);
}

tg_status tg_bound_by_shape(const tg_poly *poly, const tg_accuracy *accuracy, tg_matrix t,
                            const double *errors, double *interpolation, tg_watch watch, tg_error *error) {
    *interpolation = NAN;
    if (!can_examine(poly, t.rows))
        return TG_OK;
    tg_arena held = {0};
    tg_tensor dense = tg_poly_expand(&held, poly);
    shape found = {t, tg_doubles(&held, t.rows)};
    bool good = !held.failed;
    for (size_t i = 0; good && i < poly->inputs; i++) {
        tg_arena work = {0};
        good = add_input(&work, poly, &dense, accuracy->grid_kind, i, &found, watch);
        tg_arena_free(&work);
    }
    if (good)
        *interpolation = bound_from(&found, accuracy, errors);
    tg_arena_free(&held);
    return good ? TG_OK : tg_why_stopped(watch, error);
}
