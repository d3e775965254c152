/* The error of a tensor grid is, to first order, the sum of the errors in each input. For one input, the
   profile is the size of each degree's coefficient where the other inputs make it largest. Its missing tail
   is continued from its end. */
#include "core/bound/decay.h"

typedef struct {
    double error, margin;
} tail;

static const tail UNKNOWN = {NAN, INFINITY};

static double largest(const double *profile, size_t from, size_t to) {
    return profile[from + tg_index_of_max(profile + from, to - from)];
}

/* Even and odd functions have every second coefficient zero, so sizes are taken two at a time. */
static double pair(const double *profile, size_t last) {
    return largest(profile, tg_max(last, 2) - 1, last + 1);
}

static double rate_over(const double *profile, size_t last, size_t span) {
    return pow(pair(profile, last) / pair(profile, last - span), 1 / (double)span);
}

/* Each missing coefficient is also aliased on a lower degree, and so counts twice; but on the zeros of T_n,
   T_n aliases on nothing. */
static double geometric_tail(const double *profile, size_t n, int kind, double rate) {
    double next = 0;
    for (size_t j = n - tg_max(2, n / 4); j < n; j++)
        next = fmax(next, profile[j] * pow(rate, (double)(n - j)));
    return next * (kind == 1 ? 1 + rate : 2) / (1 - rate);
}

/* Too few coefficients for a rate to be seen twice. */
static tail short_tail(const double *profile, size_t n, int kind) {
    if (n < 3 || !(profile[2] < 0.7 * profile[1]) || !(profile[n - 1] < 0.5 * profile[1]))
        return UNKNOWN;
    double rate = fmax(profile[2] / profile[1], n == 4 ? sqrt(profile[3] / profile[1]) : 0.15);
    return (tail){geometric_tail(profile, n, kind, rate), n == 4 && rate < 0.4 ? 4 : INFINITY};
}

/* `variation` is the whole function's, and `noise` the rounding in its samples. */
static tail estimate_tail(const double *profile, size_t n, int kind, double variation, double noise) {
    if (n < 3)
        return UNKNOWN;
    double end = largest(profile, n - tg_max(2, n / 4), n);
    if (end <= noise)
        return (tail){end, 2};
    if (n < 5)
        return short_tail(profile, n, kind);

    size_t half = 2 * tg_max(1, (n - 1) / 4);
    double rate = fmax(rate_over(profile, n - 1, 2), rate_over(profile, n - 1, half));
    /* Kinks and noise fall slowly, and their last coefficients, cancelled by aliasing, may feign a fast fall.
     */
    double middle = largest(profile, n / 2, n), fall = pair(profile, n - 1) / middle;
    bool slow = rate > 0.85 || (n >= 8 && fall > 0.25 / (double)n);
    if (!slow)
        return (tail){geometric_tail(profile, n, kind, rate), n < 7 ? 3 : 2};
    double algebraic = 0;
    for (size_t j = n - tg_max(2, n / 3); j < n; j++)
        algebraic = fmax(algebraic, profile[j] * pow((double)j / (double)n, 2) * (double)n);
    return algebraic < 0.3 * variation ? (tail){algebraic, 2.5} : UNKNOWN;
}

/* `values` lie on a grid of kind 2, so that the profile sees the edges. */
static bool find_profile(const tg_tensor *values, size_t input, double *profile) {
    tg_arena work = {0};
    size_t n = values->dims[input], width = tg_tensor_width(values), stride = tg_stride(values, input);
    tg_tensor lines = tg_along_axis(&work, values, input, tg_analysis_matrix(&work, n, 2), false);
    tg_zero(profile, n);
    for (size_t block = 0, blocks = tg_tensor_size(values) / stride; lines.x && block < blocks; block++)
        profile[block % n] =
            tg_worse(profile[block % n], tg_largest_row(lines.x + block * stride, stride / width, width));
    tg_arena_free(&work);
    return lines.x != NULL;
}

static bool estimate(tg_arena *work, const tg_tensor *coefficients, int kind, double noise, tg_decay *decay) {
    tg_grid grid = {.inputs = coefficients->axes - 1, .kind = 2};
    memcpy(grid.nodes, coefficients->dims, sizeof grid.nodes);
    tg_tensor values = tg_to_values(work, coefficients, &grid);
    double *profile = tg_doubles(work, TG_MAX_NODES), with_margins = 0;
    if (work->failed)
        return false;
    size_t width = tg_tensor_width(coefficients);
    *decay = (tg_decay){0};
    for (size_t row = 0, rows = tg_grid_size(&grid); row < rows; row++)
        decay->variation = fmax(decay->variation, tg_gap(values.x + row * width, coefficients->x, width));
    for (size_t i = 0; i < grid.inputs; i++) {
        if (!find_profile(&values, i, profile))
            return false;
        for (size_t j = 1; j < grid.nodes[i]; j++)
            decay->slopes[i] += (double)j * profile[j];
        tail own = estimate_tail(profile, grid.nodes[i], kind, decay->variation, noise);
        decay->error += own.error;
        with_margins += isinf(own.margin) ? INFINITY : own.error * own.margin;
    }
    decay->margin = isinf(with_margins) ? INFINITY : decay->error > 0 ? with_margins / decay->error : 1;
    return true;
}

tg_status tg_estimate_decay(const tg_tensor *coefficients, int kind, double noise, tg_decay *decay,
                            tg_error *error) {
    tg_arena work = {0};
    bool done = estimate(&work, coefficients, kind, noise, decay);
    tg_arena_free(&work);
    return done ? TG_OK : TG_OUT_OF_MEMORY(error);
}
