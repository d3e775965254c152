#include "core/evaluate/tiles/shard.h"

/* Each halving may trim terms that sum to this much, while the tail stays below the second. An error of 1 is
   all that a tile may have. */
static const double TRIMMED_AT_ONCE = 0.01, LONGEST_TAIL = 0.2;

/* The entries before an axis, the outputs among them, and after it. */
static size_t before(const tg_shard_maker *maker, const tg_shard *shard, size_t axis) {
    return maker->width * tg_product(shard->dims, axis);
}

static size_t after(const tg_shard *shard, size_t axis) {
    return tg_product(shard->dims + axis + 1, TG_AXES - 1 - axis);
}

static size_t terms_of(const tg_shard *shard) {
    return tg_product(shard->dims, TG_AXES);
}

bool tg_whole_shard(tg_shard_maker *maker, const tg_tensor *coefficients, tg_shard *whole) {
    *whole = (tg_shard){.dims = {1, 1, 1}};
    for (size_t i = 0, axis = TG_AXES - maker->inputs; axis < TG_AXES; i++, axis++) {
        whole->dims[axis] = coefficients->dims[i];
        whole->is_periodic[axis] = tg_has_input(coefficients->periodic, i) && whole->dims[axis] > 1;
    }
    size_t terms = terms_of(whole);
    whole->x = tg_allocate(terms * maker->width, sizeof(double));
    for (size_t term = 0; whole->x && term < terms; term++)
        for (size_t output = 0; output < maker->width; output++)
            whole->x[output * terms + term] = coefficients->x[term * maker->width + output];
    return whole->x;
}

/* Zeroed, with a row for each old function and a column for each new one. */
static tg_matrix blank_change(tg_shard_maker *maker, size_t rows, size_t columns) {
    if (!tg_reserve(&maker->matrix, &maker->matrix_capacity, rows * columns, sizeof(double)))
        return (tg_matrix){0};
    tg_zero(maker->matrix, rows * columns);
    maker->work += TG_WORK_OF_A_PASS * rows * columns;
    return tg_view(maker->matrix, rows, columns);
}

static bool change_basis(tg_shard_maker *maker, const tg_shard *shard, size_t axis, tg_matrix change,
                         tg_shard *changed) {
    size_t slabs = before(maker, shard, axis), stride = after(shard, axis);
    *changed = *shard;
    changed->dims[axis] = change.columns;
    changed->x = malloc(slabs * change.columns * stride * sizeof(double));
    if (!changed->x)
        return false;
    if (stride == 1)
        tg_multiply(changed->x, shard->x, change.x, slabs, change.rows, change.columns);
    for (size_t slab = 0; stride > 1 && slab < slabs; slab++)
        tg_kernel->multiply(&(tg_multiplication){change.columns, stride, change.rows, change.x, 1,
                                                 change.columns, shard->x + slab * change.rows * stride,
                                                 changed->x + slab * change.columns * stride});
    maker->work += slabs * stride * tg_entries(change);
    return true;
}

/* How many times its size a term of these degrees counts. By Markov's inequality, its slope is at most the
   square of its degree, and each halving doubles that. */
static double slope_penalty(const tg_shard_maker *maker, const tg_shard *shard, const size_t *degrees) {
    double penalty = 1;
    for (size_t axis = 0; maker->steepest > 0 && axis < TG_AXES; axis++)
        penalty =
            fmax(penalty, (double)(degrees[axis] * degrees[axis] << shard->halvings[axis]) / maker->steepest);
    return penalty;
}

/* Bounds the terms of one degree along an axis. */
static double slice_size(const tg_shard_maker *maker, const tg_shard *shard, size_t axis, size_t degree) {
    size_t slabs = tg_product(shard->dims, axis), stride = after(shard, axis);
    const double *x = shard->x + degree * stride;
    double largest = 0;
    for (size_t output = 0; output < maker->width; output++) {
        double sum = 0;
        for (size_t slab = 0; slab < slabs; slab++, x += shard->dims[axis] * stride)
            for (size_t i = 0; i < stride; i++)
                sum += fabs(x[i]);
        largest = tg_worse(largest, maker->weights[output] * sum);
    }
    size_t degrees[TG_AXES] = {shard->dims[0] - 1, shard->dims[1] - 1, shard->dims[2] - 1};
    degrees[axis] = degree;
    return largest * slope_penalty(maker, shard, degrees);
}

static void trim(const tg_shard_maker *maker, tg_shard *shard, size_t axis) {
    size_t kept = shard->dims[axis], stride = after(shard, axis);
    for (double most = fmin(shard->tail + TRIMMED_AT_ONCE, LONGEST_TAIL); kept > 1; kept--) {
        double tail = shard->tail + slice_size(maker, shard, axis, kept - 1);
        if (!(tail <= most))
            break;
        shard->tail = tail;
    }
    size_t slabs = kept < shard->dims[axis] ? before(maker, shard, axis) : 0;
    for (size_t slab = 1; slab < slabs; slab++)
        tg_copy(shard->x + slab * kept * stride, shard->x + slab * shard->dims[axis] * stride, kept * stride);
    shard->dims[axis] = kept;
}

bool tg_halve_shard(tg_shard_maker *maker, const tg_shard *shard, size_t axis, bool is_upper,
                    tg_shard *half) {
    size_t count = shard->dims[axis], length = 0;
    const tg_half *functions = tg_halves(&maker->halving, shard->is_periodic[axis], count);
    for (size_t j = 0; functions && j < count; j++)
        length = tg_max(length, functions[j].length);
    tg_matrix change = functions ? blank_change(maker, count, length) : (tg_matrix){0};
    if (!change.x)
        return false;
    for (size_t j = 0; j < count; j++)
        for (size_t m = 0; m < functions[j].length; m++)
            TG_AT(change, j, m) =
                (is_upper && (m + functions[j].is_odd) % 2 ? -1 : 1) * functions[j].coefficients[m];
    if (!change_basis(maker, shard, axis, change, half))
        return false;
    half->is_periodic[axis] = false;
    half->halvings[axis]++;
    half->places[axis] = 2 * shard->places[axis] + is_upper;
    trim(maker, half, axis);
    return true;
}

/* On a half, the last function still takes over half as many terms. */
size_t tg_least_halving_work(const tg_shard_maker *maker, const tg_shard *shard, size_t axis) {
    size_t count = shard->dims[axis];
    return count / 2 * (TG_WORK_OF_A_PASS * count + maker->width * terms_of(shard));
}

/* How many terms along an axis are within a level, after the earlier axes have used up some of it. */
static size_t kept_terms(const tg_shard_maker *maker, const tg_shard *shard, size_t axis, size_t level,
                         size_t used) {
    size_t bits = tg_axis_bits(maker->inputs, axis), last_bits = tg_axis_bits(maker->inputs, TG_AXES - 1);
    return used > level ? 0 : tg_min(shard->dims[axis], (((level - used) << last_bits >> bits) + 1) << bits);
}

static bool keep_level(tg_shard_maker *maker, const tg_shard *shard, size_t level, tg_shard *kept) {
    *kept = *shard;
    for (size_t axis = 0; axis < TG_AXES; axis++)
        kept->dims[axis] = kept_terms(maker, shard, axis, level, 0);
    double *line = kept->x = tg_allocate(maker->width * terms_of(kept), sizeof(double));
    for (size_t output = 0; line && output < maker->width; output++) {
        for (size_t i = 0; i < kept->dims[0]; i++) {
            for (size_t j = 0; j < kept->dims[1]; j++, line += kept->dims[2]) {
                size_t used = tg_level_of(maker->inputs, 0, i) + tg_level_of(maker->inputs, 1, j);
                tg_copy(line,
                        shard->x + ((output * shard->dims[0] + i) * shard->dims[1] + j) * shard->dims[2],
                        kept_terms(maker, shard, 2, level, used));
            }
        }
    }
    return kept->x;
}

/* The recurrence of the Chebyshev polynomials on their coefficients, for a variable that is `scale` times the
   offset. The scale is a power of two, so this is exact. */
static void set_powers(tg_matrix change, double scale) {
    TG_AT(change, 0, 0) = 1;
    for (size_t j = 1; j < change.rows; j++)
        for (size_t power = j % 2; power <= j; power += 2)
            TG_AT(change, j, power) =
                (power ? (j > 1 ? 2 : 1) * scale * TG_AT(change, j - 1, power - 1) : 0) -
                (j > 1 ? TG_AT(change, j - 2, power) : 0);
}

bool tg_shard_powers(tg_shard_maker *maker, const tg_shard *shard, size_t level, tg_shard *powers) {
    bool good = keep_level(maker, shard, level, powers);
    for (size_t axis = TG_AXES - maker->inputs; good && axis < TG_AXES; axis++) {
        tg_shard earlier = *powers;
        tg_matrix change = blank_change(maker, earlier.dims[axis], earlier.dims[axis]);
        if (change.x)
            set_powers(change, ldexp(2, shard->halvings[axis]));
        good = change.x && change_basis(maker, &earlier, axis, change, powers);
        free(earlier.x);
    }
    return good;
}

/* Written as powers, T_j has coefficients whose sizes sum to this, and so does its rounding. */
static void find_growths(double *growths) {
    growths[0] = growths[1] = 1;
    for (size_t j = 2; j < TG_HIGHEST_TILE_POWER; j++)
        growths[j] = 2 * growths[j - 1] + growths[j - 2];
}

/* The sizes of the terms of each level, with the higher ones in the last, and what rounding those may cost.
 */
typedef struct {
    double sizes[TG_TILE_LEVELS + 1], roundings[TG_TILE_LEVELS + 1], blame[TG_AXES];
    double growths[TG_HIGHEST_TILE_POWER];
} tally;

static void tally_line(const tg_shard_maker *maker, const tg_shard *shard, size_t level, size_t i, size_t j,
                       tally *sums) {
    size_t used = tg_level_of(maker->inputs, 0, i) + tg_level_of(maker->inputs, 1, j),
           terms = terms_of(shard);
    size_t kept = kept_terms(maker, shard, 2, level, used), bits = tg_axis_bits(maker->inputs, 2);
    const double *line = shard->x + (i * shard->dims[1] + j) * shard->dims[2];
    double rounding = kept ? DBL_EPSILON * sums->growths[i] * sums->growths[j] : 0, error = 0, dropped = 0,
           by_degree = 0;
    for (size_t k = 0; k < shard->dims[2]; k++) {
        double size = maker->weights[0] * fabs(line[k]);
        for (size_t output = 1; output < maker->width; output++) {
            double own = maker->weights[output] * fabs(line[output * terms + k]);
            size = own > size ? own : size;
        }
        size *= slope_penalty(maker, shard, (size_t[]){i, j, k});
        if (k < kept) {
            sums->sizes[used + (k >> bits)] += size;
            size *= rounding * sums->growths[k];
            sums->roundings[used + (k >> bits)] += size;
        } else {
            dropped += size;
        }
        error += size;
        by_degree += (double)(int)k * size;
    }
    sums->sizes[level + 1] += dropped;
    sums->blame[0] += (double)i * error;
    sums->blame[1] += (double)j * error;
    sums->blame[2] += by_degree;
}

size_t tg_tile_errors(tg_shard_maker *maker, const tg_shard *shard, size_t level, double *errors) {
    for (size_t axis = 0; axis < TG_AXES; axis++) {
        if (shard->is_periodic[axis]) {
            errors[level] = INFINITY;
            return axis;
        }
    }
    tally sums = {0};
    find_growths(sums.growths);
    for (size_t i = 0; i < shard->dims[0]; i++)
        for (size_t j = 0; j < shard->dims[1]; j++)
            tally_line(maker, shard, level, i, j, &sums);
    maker->work += TG_WORK_OF_A_PASS * maker->width * terms_of(shard);
    for (size_t own = 0; own <= level; own++)
        errors[own] =
            shard->tail + tg_total(sums.roundings, own + 1) + tg_total(sums.sizes + own + 1, level + 1 - own);
    return tg_index_of_max(sums.blame, TG_AXES);
}

void tg_shard_maker_free(tg_shard_maker *maker) {
    tg_halving_free(&maker->halving);
    free(maker->matrix);
}
