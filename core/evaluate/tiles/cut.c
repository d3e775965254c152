/* For one level, the cube is halved until every part is within the error. A lower level takes more tiles, and
   each attempt forecasts how many, so that few levels need to be tried. */
#include "core/evaluate/tiles/cut.h"

#include "core/evaluate/tiles/shape.h"
#include "core/evaluate/tiles/trial.h"

/* Wider values fill the vectors by themselves, and the largest polynomials would take too long to cut. */
enum { WIDEST = 16, MOST_COEFFICIENTS = 1 << 18, MOST_NODES = 1025 };

/* Cells are counted in 32 bits, and tiles in 16. */
enum { MOST_HALVINGS = 20, MOST_TILES = UINT16_MAX };

/* A batch takes as long for a coefficient of a tile as for this many of the polynomial, which all of its
   points share; and that has tables to fill as well. Measured. */
enum { DEARER_COEFFICIENT = 2, COST_OF_A_TABLE_ENTRY = 8 };

/* Over the dense coefficients, before the first tile is tried: to write, weigh, turn and survey them. */
enum { FIRST_PASSES = 4 };

/* Halving overshoots, so a forecast is raised by this much. Measured. */
static const double OVERSHOOT = 1.3;

/* Within these, neither an output's weight nor its highest power leaves the range of a double. */
static const double LEAST_ERROR = 1e-160, LARGEST_ERROR = 1e100;

typedef struct {
    uint8_t halvings[TG_AXES];
    uint32_t places[TG_AXES];
} place;

/* The tiles of one level. */
typedef struct {
    size_t level, count, place_capacity, coefficient_capacity;
    tg_tile_shape shape;
    uint8_t (*exponents)[TG_AXES]; /* of each coefficient of an output */
    place *places;
    double *coefficients;
    uint8_t deepest[TG_AXES];
    double forecasts[TG_TILE_LEVELS]; /* of the count, for the lower levels */
} attempt;

typedef struct {
    tg_shard_maker maker;
    tg_shard whole;
    const tg_tile_limits *limits;
    tg_reach reach;
    bool is_out_of_memory;
} cutter;

/* Nor do they help where the basis is most of the work. */
bool tg_suits_tiles(const tg_poly *poly) {
    bool suits = poly->form != TG_SPLINE && poly->inputs <= TG_TILED_INPUTS && poly->width <= WIDEST;
    for (size_t i = 0; suits && i < poly->inputs; i++)
        suits = poly->nodes[i] <= MOST_NODES;
    suits =
        suits && (!poly->basis ||
                  poly->outputs <= tg_max(tg_poly_data_size(poly), (size_t)WIDEST * WIDEST) / poly->width);
    return suits && tg_product(poly->nodes, poly->inputs) * poly->width <= MOST_COEFFICIENTS;
}

static size_t tile_size(const cutter *own, const tg_tile_shape *shape) {
    return own->maker.width * shape->rows * TG_ROW_TERMS;
}

static size_t cell_count(const attempt *tried, size_t inputs) {
    size_t count = 1;
    for (size_t axis = TG_AXES - inputs; axis < TG_AXES; axis++)
        count *= ((size_t)1 << tried->deepest[axis]) + 1;
    return count;
}

static bool fits(const cutter *own, const tg_tile_shape *shape, double count, size_t cells) {
    size_t each = (tile_size(own, shape) + own->maker.inputs) * sizeof(double);
    return count <= MOST_TILES &&
           count * (double)each + (double)(cells * sizeof(uint16_t)) <= (double)own->limits->bytes;
}

static bool add_tile(cutter *own, const tg_shard *shard, attempt *tried) {
    size_t size = tile_size(own, &tried->shape), each = size / own->maker.width;
    tg_shard powers;
    own->is_out_of_memory =
        !tg_reserve(&tried->places, &tried->place_capacity, tried->count + 1, sizeof(place)) ||
        !tg_reserve(&tried->coefficients, &tried->coefficient_capacity, (tried->count + 1) * size,
                    sizeof(double)) ||
        !tg_shard_powers(&own->maker, shard, tried->level, &powers);
    if (own->is_out_of_memory)
        return false;
    double *tile = tried->coefficients + tried->count * size;
    size_t terms = tg_product(powers.dims, TG_AXES);
    for (size_t term = 0; term < each; term++) {
        const uint8_t *of = tried->exponents[term];
        bool is_held = of[0] < powers.dims[0] && of[1] < powers.dims[1] && of[2] < powers.dims[2];
        size_t at = (of[0] * powers.dims[1] + of[1]) * powers.dims[2] + of[2];
        for (size_t output = 0; output < own->maker.width; output++)
            tile[output * each + term] = is_held ? powers.x[output * terms + at] : 0;
    }
    free(powers.x);
    place *at = &tried->places[tried->count++];
    memcpy(at->halvings, shard->halvings, sizeof at->halvings);
    memcpy(at->places, shard->places, sizeof at->places);
    return tg_all_finite(tile, size);
}

/* Each halving of all inputs divides the error by 2 to the power of the first degree that is left out. */
static void forecast(size_t inputs, const double *errors, attempt *tried) {
    for (size_t level = 0; level < tried->level; level++) {
        double degree = (double)((level + 1) << tg_axis_bits(inputs, TG_AXES - 1));
        tried->forecasts[level] +=
            errors[level] <= 1 ? 1 : OVERSHOOT * pow(errors[level], (double)inputs / degree);
    }
}

/* False if the limits do not allow it. */
static bool cover(cutter *own, const tg_shard *shard, attempt *tried) {
    if (own->maker.work > own->limits->work ||
        !fits(own, &tried->shape, (double)tried->count + 1, cell_count(tried, own->maker.inputs)))
        return false;
    double errors[TG_TILE_LEVELS];
    size_t axis = tg_tile_errors(&own->maker, shard, tried->level, errors);
    if (errors[tried->level] <= 1) {
        forecast(own->maker.inputs, errors, tried);
        return add_tile(own, shard, tried);
    }
    if (shard->dims[axis] == 1 || shard->halvings[axis] == MOST_HALVINGS ||
        own->maker.work + tg_least_halving_work(&own->maker, shard, axis) > own->limits->work)
        return false;
    tried->deepest[axis] = (uint8_t)tg_max(tried->deepest[axis], shard->halvings[axis] + 1U);
    bool good = true;
    for (int is_upper = 0; good && is_upper < 2; is_upper++) {
        tg_shard half;
        if ((own->is_out_of_memory = !tg_halve_shard(&own->maker, shard, axis, is_upper, &half)))
            return false;
        good = cover(own, &half, tried);
        free(half.x);
    }
    return good;
}

static void free_attempt(attempt *tried) {
    free(tried->exponents);
    free(tried->places);
    free(tried->coefficients);
}

/* Replaces `best` if it succeeds. */
static bool try_level(cutter *own, size_t level, attempt *best) {
    attempt tried = {.level = level};
    tried.exponents =
        tg_allocate(tg_tile_shape_of(&own->reach, level, NULL).rows * TG_ROW_TERMS, sizeof *tried.exponents);
    if ((own->is_out_of_memory = !tried.exponents))
        return false;
    tried.shape = tg_tile_shape_of(&own->reach, level, tried.exponents);
    bool good = cover(own, &own->whole, &tried);
    free_attempt(good ? best : &tried);
    if (good)
        *best = tried;
    return good;
}

/* The lowest from `lowest` on that should fit; the attempt's own if there is none. */
static size_t promising_level(const cutter *own, const attempt *best, size_t lowest) {
    for (size_t level = lowest; level < best->level; level++) {
        tg_tile_shape shape = tg_tile_shape_of(&own->reach, level, NULL);
        if (shape.rows < best->shape.rows && fits(own, &shape, best->forecasts[level], 0))
            return level;
    }
    return best->level;
}

static void search(cutter *own, attempt *best) {
    size_t steps = TG_HIGHEST_TILE_POWER >> tg_axis_bits(own->maker.inputs, TG_AXES - 1), lowest = 0;
    if (!try_level(own, tg_min(steps, TG_TILE_LEVELS) - 1, best))
        return;
    for (size_t level; !own->is_out_of_memory && (level = promising_level(own, best, lowest)) < best->level;)
        if (!try_level(own, level, best))
            lowest = level + 1;
}

static void fill_cells(const attempt *best, size_t tile, const size_t *strides, size_t axis,
                       uint16_t *cells) {
    if (axis == TG_AXES) {
        *cells = (uint16_t)tile;
        return;
    }
    const place *at = &best->places[tile];
    size_t span = (size_t)1 << (best->deepest[axis] - at->halvings[axis]), first = at->places[axis] * span;
    bool is_last = at->places[axis] + 1 == 1U << at->halvings[axis];
    for (size_t cell = first; cell < first + span + is_last; cell++)
        fill_cells(best, tile, strides, axis + 1, cells + cell * strides[axis]);
}

/* NULL when memory runs out. */
static const tg_tiles *keep(tg_arena *arena, const cutter *own, const attempt *best, const tg_box *box) {
    size_t inputs = box->inputs, first = TG_AXES - inputs, strides[TG_AXES] = {0};
    tg_tiles *tiles = tg_arena_take(arena, 1, sizeof *tiles);
    uint16_t *cells = tg_arena_take(arena, cell_count(best, inputs), sizeof *cells);
    double *centres = tg_doubles(arena, best->count * inputs), *shift = tg_doubles(arena, own->maker.width);
    double *coefficients = tg_clone(arena, best->coefficients, best->count * tile_size(own, &best->shape));
    if (arena->failed)
        return NULL;
    *tiles = (tg_tiles){.kernels = tg_choose_tile_kernels(inputs, own->maker.width, &best->shape),
                        .tile_of_cell = cells,
                        .centres = centres,
                        .coefficients = coefficients,
                        .shift = shift,
                        .inputs = inputs,
                        .width = own->maker.width,
                        .count = best->count,
                        .shape = best->shape};
    for (size_t i = 0; i < inputs;
         i++) /* The cells of a very narrow box cannot be counted in its own units. */
        tiles->is_on_cube = tiles->is_on_cube || box->scales[i] == TG_LOG ||
                            !isfinite(ldexp(1, MOST_HALVINGS) / (box->high[i] - box->low[i]));
    for (size_t i = inputs, stride = 1; i-- > 0;) {
        double count = ldexp(1, best->deepest[first + i]);
        double low = tiles->is_on_cube ? -1 : box->low[i], high = tiles->is_on_cube ? 1 : box->high[i];
        tiles->grid.low[i] = low;
        tiles->grid.high[i] = high;
        tiles->grid.cells_per_unit[i] = count / (high - low);
        tiles->grid.cell_width[i] = 1 / count;
        tiles->grid.stride[i] = strides[first + i] = stride;
        stride *= (size_t)count + 1;
    }
    for (size_t tile = 0; tile < best->count; tile++) {
        const place *at = &best->places[tile];
        for (size_t i = 0; i < inputs; i++)
            centres[tile * inputs + i] = ldexp(at->places[first + i] + 0.5, -at->halvings[first + i]);
        fill_cells(best, tile, strides, first, cells);
    }
    return tiles;
}

static bool is_faster(const cutter *own, const attempt *best, const tg_poly *poly) {
    size_t cost = tg_poly_data_size(poly);
    for (size_t i = 0; i < poly->inputs; i++)
        cost += COST_OF_A_TABLE_ENTRY * (poly->nodes[i] + TG_ROW_TERMS);
    return best->count > 0 && tile_size(own, &best->shape) <= DEARER_COEFFICIENT * cost;
}

/* So that a small output beside a large one keeps its digits. False if no tiles can be made. */
static bool find_weights(const tg_tensor *coefficients, const tg_tile_limits *limits, double *weights) {
    size_t width = tg_tensor_width(coefficients), count = tg_tensor_size(coefficients);
    tg_zero(weights, width);
    for (size_t at = 0; at < count; at += width)
        for (size_t output = 0; output < width; output++)
            weights[output] += fabs(coefficients->x[at + output]);
    double whole = tg_norm(weights, width), least = fmax(limits->rounding / limits->error, DBL_EPSILON);
    for (size_t output = 0; output < width; output++)
        weights[output] = fmax(weights[output] / whole, least);
    double norm = tg_norm(weights, width);
    for (size_t output = 0; output < width; output++)
        weights[output] = norm / (weights[output] * limits->error);
    return isfinite(whole) && limits->error >= LEAST_ERROR && limits->error <= LARGEST_ERROR;
}

/* The stored form may be far smaller than the dense one, and than the steps on the way there. */
static bool can_afford_expanding(const tg_poly *poly, const tg_tile_limits *limits) {
    tg_expansion expansion = tg_poly_expansion(poly);
    return expansion.largest_array <= MOST_COEFFICIENTS &&
           tg_plus(expansion.multiplications, expansion.largest_array * FIRST_PASSES * TG_WORK_OF_A_PASS) <=
               limits->work;
}

tg_status tg_cut_tiles(tg_arena *arena, const tg_poly *poly, const tg_box *box, const tg_tile_limits *limits,
                       const tg_tiles **tiles, tg_error *error) {
    *tiles = NULL;
    if (!can_afford_expanding(poly, limits))
        return TG_OK;
    double weights[WIDEST];
    tg_arena work = {0};
    tg_tensor coefficients = tg_poly_expand(&work, poly);
    cutter *own = tg_arena_take(&work, 1, sizeof *own);
    attempt best = {0};
    bool failed = work.failed;
    if (!failed && find_weights(&coefficients, limits, weights)) {
        own->maker = (tg_shard_maker){poly->inputs, poly->width, weights, limits->steepest};
        own->limits = limits;
        if (!(own->is_out_of_memory = !tg_whole_shard(&own->maker, &coefficients, &own->whole))) {
            tg_find_reach(&own->maker, &own->whole, &own->reach);
            search(own, &best);
        }
        failed = own->is_out_of_memory ||
                 (is_faster(own, &best, poly) && !(*tiles = keep(arena, own, &best, box)));
        if (*tiles && !tg_pass_trial(&work, *tiles, poly, limits->error + limits->rounding))
            *tiles = NULL;
        failed = failed || work.failed;
        free(own->whole.x);
        tg_shard_maker_free(&own->maker);
    }
    free_attempt(&best);
    tg_arena_free(&work);
    return failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}
