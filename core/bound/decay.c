/* The error of a tensor grid is, to first order, the sum of the errors in each input. For one input, the
   profile is the size of each degree's coefficient where the other inputs make it largest. Its missing tail
   is continued from its end. */
#include "core/bound/decay.h"

#include "core/bound/margins.h"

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

/* Continues each of the last `window` coefficients at that rate. Every missing one is also aliased on a lower
   degree, and so counts twice; but on the zeros of T_n, T_n aliases on nothing. */
static double continued(const double *profile, size_t n, int kind, double rate, size_t window) {
    double next = 0;
    for (size_t j = n - window; j < n; j++)
        next = fmax(next, profile[j] * pow(rate, (double)(n - j)));
    return next * (kind == 1 ? 1 + rate : 2) / (1 - rate);
}

tg_tail tg_estimate_tail(const double *profile, size_t n, int kind, double noise) {
    if (n < TG_TERMS_FOR_A_RATIO)
        return (tg_tail){INFINITY, INFINITY, INFINITY, 0};
    size_t quarter = tg_max(2, n / TG_END_DIVISOR);
    double end = largest(profile, n - quarter, n);
    if (end <= noise)
        return (tg_tail){TG_FLOOR_LIKELY * end, TG_FLOOR_GUARDED * end, 0, TG_FLOOR_FALLS};

    /* Aliasing can cancel the last few coefficients and feign a fast fall, so the rate is read in three ways.
     */
    double last = n < TG_TERMS_FOR_PAIRS ? profile[2] / profile[1] : rate_over(profile, n - 1, 2);
    double half = n == TG_TERMS_FOR_A_RATIO ? TG_RATE_OF_THREE_NODES
                  : n < TG_TERMS_FOR_PAIRS  ? sqrt(profile[3] / profile[1])
                                            : rate_over(profile, n - 1, 2 * ((n - 1) / TG_END_DIVISOR));
    double summed =
        n < TG_TERMS_FOR_A_TREND
            ? 0
            : pow(tg_total(profile + n - quarter, quarter) / tg_total(profile + n - 2 * quarter, quarter),
                  1 / (double)quarter);
    double rate = tg_clamp(fmax(fmax(TG_LAST_RATE_WEIGHT * last, half), TG_SUMMED_RATE_WEIGHT * summed),
                           TG_FASTEST_RATE, 1 - TG_SLOWEST_FALLS / (double)n);
    double falls = -(double)n * log(rate);
    /* The less they have fallen, the more likely a kink or a pole lies unseen beneath them. */
    double hidden = n == TG_TERMS_FOR_A_RATIO
                        ? INFINITY
                        : TG_HIDDEN_MARGIN / (1 + pow(falls / TG_HIDDEN_FALLS, TG_HIDDEN_POWER)),
           cautious = continued(profile, n, kind, rate, tg_max(2, n / TG_CAUTIOUS_DIVISOR));
    /* An entire function's rate keeps improving. */
    double improving =
        n < TG_TERMS_FOR_A_TREND ? 1 : TG_BEST_IMPROVEMENT + (1 - TG_BEST_IMPROVEMENT) * fmin(1, last / half);
    return (tg_tail){continued(profile, n, kind, fmax(rate * improving, TG_FASTEST_RATE), 2),
                     (TG_TAIL_MARGIN + hidden) * cautious, hidden * cautious, falls};
}

/* The longest step from one frequency to the next, over others that are all but absent. A rotor with five
   blades has steps of five. Steps of two need no care, since sizes are taken in pairs. */
static size_t longest_step(const double *profile, size_t count, double noise) {
    size_t longest = 1;
    for (size_t k = 3; k < count; k++) {
        double absent = TG_ABSENT_SHARE * profile[k];
        size_t step = 1;
        while (absent > noise && step < k && profile[k - step] <= absent)
            step++;
        longest = step > 2 ? tg_max(longest, step) : longest;
    }
    return longest;
}

/* Frequencies fall as Chebyshev degrees do. An odd count of nodes aliases every missing one, as kind 2 does.
   An even count lacks only the sine of the next, which aliases on nothing, as with kind 1. The gaps that a
   symmetry leaves must not pass for a fall, so frequencies are taken a step at a time, from the highest down.
 */
static tg_tail periodic_tail(double *profile, size_t nodes, double noise) {
    size_t complete = (nodes + 1) / 2, step = longest_step(profile, nodes / 2 + 1, noise);
    size_t levels = (complete - 1) / step + 1, first = complete - (levels - 1) * step;
    size_t strongest = nodes > 1 ? 1 + tg_index_of_max(profile + 1, nodes / 2) : 0;
    profile[complete - 1] = tg_worse(profile[complete - 1], profile[nodes / 2]);
    for (size_t level = 1; level < levels; level++)
        profile[level] = largest(profile, first + (level - 1) * step, first + level * step);
    tg_tail tail = tg_estimate_tail(profile, levels, nodes % 2 || step > 1 ? 2 : 1, noise);
    /* Too few levels do not show the slow fall of a step across the seam. And the harmonics of a high
     * frequency alias beside it, where they look like a fall. */
    if ((levels < TG_TERMS_FOR_PAIRS || TG_HARMONICS_TO_SEE * strongest >= complete) && tail.hidden > 0)
        tail.guarded = tail.hidden = INFINITY;
    return tail;
}

/* `values` lie on a grid of kind 2, so that the profile sees the edges. For a periodic input it has an entry
   for each frequency, of its cosine and sine together. */
static bool find_profile(const tg_tensor *values, size_t input, double *profile) {
    tg_arena work = {0};
    bool periodic = tg_has_input(values->periodic, input);
    size_t n = values->dims[input], width = tg_tensor_width(values), stride = tg_stride(values, input);
    tg_tensor lines = tg_along_axis(&work, values, input, tg_basis_analysis(&work, periodic, n, 2), false);
    tg_zero(profile, n);
    for (size_t block = 0, blocks = tg_tensor_size(values) / stride; lines.x && block < blocks; block++) {
        size_t term = block % n, entry = periodic ? (term + 1) / 2 : term;
        bool is_sine = periodic && term > 0 && term % 2 == 0;
        for (const double *row = lines.x + block * stride; row < lines.x + (block + 1) * stride; row += width)
            profile[entry] =
                tg_worse(profile[entry], is_sine ? hypot(tg_norm(row - stride, width), tg_norm(row, width))
                                                 : tg_norm(row, width));
    }
    tg_arena_free(&work);
    return lines.x != NULL;
}

static bool estimate(tg_arena *work, const tg_tensor *coefficients, int kind, double noise, tg_decay *decay,
                     tg_watch watch) {
    tg_grid grid = {.inputs = coefficients->axes - 1, .kind = 2};
    memcpy(grid.nodes, coefficients->dims, sizeof grid.nodes);
    tg_tensor values = tg_to_values(work, coefficients, &grid, watch);
    double *profile = tg_doubles(work, TG_MAX_NODES), falls = 0;
    if (work->failed)
        return false;
    size_t width = tg_tensor_width(coefficients);
    *decay = (tg_decay){0};
    for (size_t row = 0, rows = tg_grid_size(&grid); row < rows; row++)
        decay->variation = fmax(decay->variation, tg_gap(values.x + row * width, coefficients->x, width));
    for (size_t i = 0; i < grid.inputs; i++) {
        if (tg_keep_watch(watch) != TG_OK || !find_profile(&values, i, profile))
            return false;
        bool periodic = tg_has_input(coefficients->periodic, i);
        for (size_t j = 1; j < grid.nodes[i]; j++)
            decay->slopes[i] += (periodic ? M_PI : 1) * (double)j * profile[j];
        tg_tail own = periodic ? periodic_tail(profile, grid.nodes[i], noise)
                               : tg_estimate_tail(profile, grid.nodes[i], kind, noise);
        decay->likely += own.likely;
        decay->guarded += own.guarded;
        falls += own.likely * own.falls;
    }
    decay->decays = isfinite(decay->likely) && falls >= TG_FEWEST_FALLS * decay->likely;
    decay->stands_alone = decay->guarded <= TG_RESOLVED_SHARE * decay->variation +
                                                TG_RESOLVED_ROUNDINGS * (double)grid.inputs * noise;
    return true;
}

tg_status tg_estimate_decay(const tg_tensor *coefficients, int kind, double noise, tg_decay *decay,
                            tg_watch watch, tg_error *error) {
    tg_arena work = {0};
    bool done = estimate(&work, coefficients, kind, noise, decay, watch);
    tg_arena_free(&work);
    return done ? TG_OK : tg_why_stopped(watch, error);
}
