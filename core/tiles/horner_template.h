/* The body of each variant of the tiles' kernels. The including file defines TARGET, LANES, and CHOOSE, the
   name of the function that picks among them. */
#include "core/tiles/tiles.h"

/* With a sanitizer's checks in every copy, specialising would take minutes to compile. */
#ifdef TG_SANITIZED
#define INLINE static TARGET
#define UNROLLED
#else
#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLLED _Pragma("GCC unroll 8")
#endif

typedef double vector __attribute__((vector_size(LANES * sizeof(double)), may_alias));

/* Several polynomials of one shape go through the loops together, which shares the loops' cost and gives the
   processor sums that do not wait on each other. This many fit the registers. */
enum { PARTS = TG_ROW_TERMS / LANES, TOGETHER = LANES / 2, MOST_RESULTS = 1 + TG_TILED_INPUTS };

/* What Horner's rule multiplies by, for one point. */
typedef struct {
    double within[TG_ROW_BITS], between[TG_TILED_INPUTS];
    double within_slopes[TG_ROW_BITS], between_slopes[TG_TILED_INPUTS];
} powers;

/* For offsets that are `step` apart. */
INLINE powers powers_of(size_t inputs, const double *offsets, size_t step) {
    powers of = {0};
    size_t bit = 0;
    UNROLLED for (size_t i = 0; i < inputs; i++) {
        double power = offsets[i * step], slope = 1;
        UNROLLED for (size_t j = 0; j < tg_row_bits(inputs, i); j++, bit++) {
            of.within[bit] = power;
            of.within_slopes[bit] = slope;
            slope *= 2 * power;
            power *= power;
        }
        of.between[i] = power;
        of.between_slopes[i] = slope;
    }
    return of;
}

/* A row for each polynomial: its sum so far, and that sum's derivative in each power between the rows. */
typedef struct {
    vector of[TOGETHER][MOST_RESULTS][PARTS];
} sums;

/* What a kernel is compiled for. */
typedef struct {
    size_t inputs;
    bool is_scalar, with_slopes;
    size_t full_level; /* if not 0, there are two inputs, and a tile has every row up to this level */
} kind;

typedef struct {
    kind is;
    size_t count;
    const double *rows[TOGETHER];
    powers of[TOGETHER];
} sweep;

#define EACH_PART(job, j, part) \
    UNROLLED for (size_t j = 0; j < (job)->count; j++) UNROLLED for (size_t part = 0; part < PARTS; part++)

/* One step of Horner's rule in an input. The addend has derivatives in the later inputs only. */
INLINE void step(const sweep *job, size_t input, sums *sum, const sums *addend) {
    EACH_PART (job, j, part) {
        double by = job->of[j].between[input];
        UNROLLED for (size_t i = input; i < job->is.with_slopes * job->is.inputs; i++) {
            sum->of[j][1 + i][part] = sum->of[j][1 + i][part] * by +
                                      (i == input ? sum->of[j][0][part] : addend->of[j][1 + i][part]);
        }
        sum->of[j][0][part] = sum->of[j][0][part] * by + addend->of[j][0][part];
    }
}

INLINE void clear(const sweep *job, sums *sum) {
    EACH_PART (job, j, part) {
        UNROLLED for (size_t i = 0; i < MOST_RESULTS; i++) {
            sum->of[j][i][part] = (vector){0};
        }
    }
}

INLINE void read_row(const sweep *job, size_t *at, sums *row) {
    EACH_PART (job, j, part)
        row->of[j][0][part] = *(const vector *)(job->rows[j] + *at + part * LANES);
    *at += TG_ROW_TERMS;
}

INLINE void sum_line(const sweep *job, size_t rows, size_t *at, sums *line) {
    clear(job, line);
    read_row(job, at, line);
    for (; rows > 1; rows--) {
        sums row;
        read_row(job, at, &row);
        step(job, job->is.inputs - 1, line, &row);
    }
}

INLINE void sum_plane(const sweep *job, size_t lines, const uint8_t **rows_in_line, size_t *at, sums *plane) {
    clear(job, plane);
    do {
        sums line;
        sum_line(job, *(*rows_in_line)++, at, &line);
        step(job, job->is.inputs - 2, plane, &line);
    } while (--lines);
}

/* The same with no loop left, which with so few rows would take a quarter of the time. */
INLINE void sum_full_plane(const sweep *job, sums *plane) {
    size_t level = job->is.full_level, at = 0;
    UNROLLED for (size_t rows = 1 + level % 2; rows <= 1 + level; rows += 2) {
        sums line, row, *own = rows > 2 ? &line : plane;
        clear(job, own);
        read_row(job, &at, own);
        UNROLLED for (size_t i = 1; i < rows; i++) {
            read_row(job, &at, &row);
            step(job, 1, own, &row);
        }
        if (rows > 2)
            step(job, 0, plane, &line);
    }
}

INLINE void sum_planes(const sweep *job, const tg_tile_shape *shape, sums *all) {
    const uint8_t *rows_in_line = shape->rows_in_line, *lines = shape->lines_in_plane;
    size_t at = 0;
    if (job->is.full_level) {
        sum_full_plane(job, all);
    } else if (job->is.inputs == 1) {
        sum_line(job, *rows_in_line, &at, all);
    } else if (job->is.inputs == 2) {
        sum_plane(job, *lines, &rows_in_line, &at, all);
    } else {
        clear(job, all);
        do {
            sums plane;
            sum_plane(job, *lines, &rows_in_line, &at, &plane);
            step(job, 0, all, &plane);
        } while (*++lines);
    }
}

/* Writes polynomial j's rows from out + j · apart on, each of its results a step after the one before. */
INLINE void sum_rows(const sweep *job, const tg_tile_shape *shape, double *out, size_t apart,
                     size_t result_step) {
    sums all;
    sum_planes(job, shape, &all);
    EACH_PART (job, j, part) {
        UNROLLED for (size_t i = 0; i <= job->is.with_slopes * job->is.inputs; i++) {
            *(vector *)(out + j * apart + i * result_step + part * LANES) = all.of[j][i][part];
        }
    }
}

/* The polynomial within a row, and its derivative in each of the three powers. */
INLINE double sum_within(const double *row, const double *by, double *partials) {
    double pairs[4], halves[2];
    UNROLLED for (size_t i = 0; i < 4; i++) {
        pairs[i] = row[2 * i] + by[0] * row[2 * i + 1];
    }
    UNROLLED for (size_t i = 0; i < 2; i++) {
        halves[i] = pairs[2 * i] + by[1] * pairs[2 * i + 1];
    }
    partials[0] = (row[1] + by[1] * row[3]) + by[2] * (row[5] + by[1] * row[7]);
    partials[1] = pairs[1] + by[2] * pairs[3];
    partials[2] = halves[1];
    return halves[0] + by[2] * halves[1];
}

/* The same value for a point by itself, whose time goes to loading numbers, so it loads them in vectors. */
INLINE double fold_row(const double *row, const double *by) {
    typedef double four __attribute__((vector_size(4 * sizeof(double)), may_alias));
    typedef double two __attribute__((vector_size(2 * sizeof(double))));
    four half = ((const four *)row)[0] + by[2] * ((const four *)row)[1];
    two quarter = (two){half[0], half[1]} + by[1] * (two){half[2], half[3]};
    return quarter[0] + by[0] * quarter[1];
}

/* From one polynomial's sums to its value, and to its slopes in the offsets. */
INLINE double finish(size_t inputs, bool with_slopes, const powers *of, const double *rows,
                     size_t result_step, double *slopes) {
    double partials[TG_ROW_BITS], ignored[TG_ROW_BITS], value = sum_within(rows, of->within, partials);
    size_t bit = 0;
    UNROLLED for (size_t i = 0; i < with_slopes * inputs; i++) {
        slopes[i] = of->between_slopes[i] * sum_within(rows + (1 + i) * result_step, of->within, ignored);
        UNROLLED for (size_t j = 0; j < tg_row_bits(inputs, i); j++, bit++) {
            slopes[i] += of->within_slopes[bit] * partials[bit];
        }
    }
    return value;
}

INLINE double offset_from(const tg_tile_axis *axis, double cells, double centre) {
    return cells * axis->cell_width - centre;
}

INLINE double offset_slope(const tg_tile_axis *axis) {
    return axis->cells_per_unit * axis->cell_width;
}

/* False outside the box. */
INLINE bool locate(const tg_tiles *tiles, size_t inputs, const double *x, size_t *tile, powers *of) {
    double offsets[TG_TILED_INPUTS];
    if (__builtin_expect(!tg_find_tile(tiles, inputs, x, tile), 0))
        return false;
    UNROLLED for (size_t i = 0; i < inputs; i++) {
        offsets[i] = offset_from(&tiles->axes[i], tg_in_cells(&tiles->axes[i], x[i]),
                                 tiles->centres[*tile * inputs + i]);
    }
    *of = powers_of(inputs, offsets, 1);
    return true;
}

/* `count` outputs from `first` on. */
INLINE void outputs_at(const tg_tiles *tiles, kind is, size_t tile, const powers *of, size_t first,
                       size_t count, double *values, double *slopes) {
    _Alignas(TG_ROW_TERMS * sizeof(double)) double rows[TOGETHER][MOST_RESULTS][TG_ROW_TERMS];
    size_t width = is.is_scalar ? 1 : tiles->width;
    sweep job = {is, count};
    UNROLLED for (size_t j = 0; j < count; j++) {
        job.rows[j] = tiles->coefficients + (tile * width + first + j) * tiles->shape.rows * TG_ROW_TERMS;
        job.of[j] = *of;
    }
    sum_rows(&job, &tiles->shape, rows[0][0], (size_t)MOST_RESULTS * TG_ROW_TERMS, TG_ROW_TERMS);
    UNROLLED for (size_t j = 0; j < count; j++) {
        double own[TG_TILED_INPUTS];
        double sum = is.with_slopes ? finish(is.inputs, true, of, rows[j][0], TG_ROW_TERMS, own)
                                    : fold_row(rows[j][0], of->within);
        values[first + j] = tiles->shift[first + j] + sum;
        UNROLLED for (size_t i = 0; i < is.with_slopes * is.inputs; i++) {
            slopes[i * width + first + j] = own[i] * offset_slope(&tiles->axes[i]);
        }
    }
}

/* Most values have three outputs or a multiple of that. */
INLINE int at_point(const tg_tiles *tiles, kind is, const double *x, double *values, double *slopes) {
    const size_t together = TOGETHER > 2     ? 3
                            : is.with_slopes ? 1
                                             : TOGETHER,
                 width = is.is_scalar ? 1 : tiles->width;
    size_t tile, done = 0;
    powers of;
    if (!locate(tiles, is.inputs, x, &tile, &of))
        return 1;
    for (; together > 1 && done + together <= width; done += together)
        outputs_at(tiles, is, tile, &of, done, together, values, slopes);
    for (; done < width; done++)
        outputs_at(tiles, is, tile, &of, done, 1, values, slopes);
    return 0;
}

/* One input, one output and one row: nothing is left to loop over. */
INLINE int in_one_row(const tg_tiles *tiles, const double *x, double *value, double *slope, bool with_slope) {
    size_t tile;
    powers of;
    double partials[TG_ROW_BITS];
    if (!locate(tiles, 1, x, &tile, &of))
        return 1;
    const double *row = tiles->coefficients + tile * TG_ROW_TERMS;
    double sum =
        *tiles->shift + (with_slope ? sum_within(row, of.within, partials) : fold_row(row, of.within));
    if (with_slope)
        *slope = offset_slope(tiles->axes) *
                 (partials[0] + of.within_slopes[1] * partials[1] + of.within_slopes[2] * partials[2]);
    *value = sum;
    return 0;
}

static TARGET int value_in_one_row(const tg_tiles *tiles, const double *x, double *value) {
    return in_one_row(tiles, x, value, NULL, false);
}

static TARGET int slope_in_one_row(const tg_tiles *tiles, const double *x, double *value, double *slope) {
    return in_one_row(tiles, x, value, slope, true);
}

/* Where each point of a block lies. */
typedef struct {
    double offsets[TG_TILED_INPUTS][TG_BLOCK];
    const double *tiles[TG_BLOCK];
} located;

/* A point outside the box is taken to its low end. Leaves the offsets in cells from there. */
INLINE tg_lanes find_cells(const tg_tiles *tiles, size_t inputs, const double *points, located *at,
                           int32_t *cells) {
    tg_tile_axis axes[TG_TILED_INPUTS]; /* Stores cannot alias a local. */
    memcpy(axes, tiles->axes, inputs * sizeof *axes);
    uint64_t outside = 0;
    TG_EACH_LANE (lane) {
        int32_t cell = 0;
        UNROLLED for (size_t i = 0; i < inputs; i++) {
            double x = points[lane * inputs + i];
            bool is_within = (x >= axes[i].low) & (x <= axes[i].high);
            outside |= (uint64_t)!is_within << lane;
            double own = tg_in_cells(&axes[i], is_within ? x : axes[i].low);
            cell += (int32_t)own * (i + 1 < inputs ? (int32_t)axes[i].stride : 1);
            at->offsets[i][lane] = offset_from(&axes[i], own, 0);
        }
        cells[lane] = cell;
    }
    return (tg_lanes)outside;
}

INLINE tg_lanes locate_block(const tg_tiles *tiles, size_t inputs, const double *points, located *at) {
    int32_t cells[TG_BLOCK];
    tg_lanes outside = find_cells(tiles, inputs, points, at, cells);
    const double *coefficients = tiles->coefficients, *centres = tiles->centres;
    const uint16_t *tile_of_cell = tiles->tile_of_cell;
    size_t tile_size = tiles->width * tiles->shape.rows * TG_ROW_TERMS;
    _Pragma("GCC unroll 4") for (size_t lane = 0; lane < TG_BLOCK; lane++) {
        size_t tile = tile_of_cell[cells[lane]];
        at->tiles[lane] = coefficients + tile * tile_size;
        UNROLLED for (size_t i = 0; i < inputs; i++) {
            at->offsets[i][lane] -= centres[tile * inputs + i];
        }
    }
    return outside;
}

/* Each point has a tile of its own, so its rows are summed by themselves. */
INLINE void sum_lanes(const tg_tiles *tiles, kind is, const located *at, size_t output,
                      double rows[][TG_BLOCK][TG_ROW_TERMS]) {
    const size_t inputs = is.inputs;
    const bool with_slopes = is.with_slopes;
    const size_t together = is.full_level ? 1 : with_slopes ? (TOGETHER + 1) / 2 : TOGETHER;
    const size_t first = output * tiles->shape.rows * TG_ROW_TERMS;
    if (inputs == 1 && tiles->shape.rows == 1) {
        _Pragma("GCC unroll 4") for (size_t lane = 0; lane < TG_BLOCK; lane++) {
            UNROLLED for (size_t part = 0; part < PARTS; part++) {
                ((vector *)rows[0][lane])[part] = ((const vector *)(at->tiles[lane] + first))[part];
                if (with_slopes)
                    ((vector *)rows[1][lane])[part] = (vector){0};
            }
        }
        return;
    }
    for (size_t lane = 0; lane < TG_BLOCK; lane += together) {
        sweep job = {is, together};
        UNROLLED for (size_t j = 0; j < together; j++) {
            job.rows[j] = at->tiles[lane + j] + first;
            job.of[j] = powers_of(inputs, &at->offsets[0][lane + j], TG_BLOCK);
        }
        sum_rows(&job, &tiles->shape, rows[0][lane], TG_ROW_TERMS, TG_BLOCK * TG_ROW_TERMS);
    }
}

INLINE tg_lanes at_block(const tg_tiles *tiles, kind is, const double *points, double *values) {
    const size_t inputs = is.inputs;
    const bool with_slopes = is.with_slopes;
    const size_t width = tiles->width;
    _Alignas(vector) double rows[MOST_RESULTS][TG_BLOCK][TG_ROW_TERMS];
    _Alignas(vector) located at;
    tg_lanes outside = locate_block(tiles, inputs, points, &at);
    double scales[TG_TILED_INPUTS];
    UNROLLED for (size_t i = 0; i < inputs; i++) {
        scales[i] = offset_slope(&tiles->axes[i]);
    }
    for (size_t output = 0; output < width; output++, values += TG_BLOCK) {
        sum_lanes(tiles, is, &at, output, rows);
        double shift = tiles->shift[output];
        TG_EACH_LANE (lane) {
            powers of = powers_of(inputs, &at.offsets[0][lane], TG_BLOCK);
            double slopes[TG_TILED_INPUTS];
            values[lane] =
                shift + finish(inputs, with_slopes, &of, rows[0][lane], TG_BLOCK * TG_ROW_TERMS, slopes);
            UNROLLED for (size_t i = 0; i < with_slopes * inputs; i++) {
                values[(1 + i) * width * TG_BLOCK + lane] = slopes[i] * scales[i];
            }
        }
    }
    return outside;
}

#define VALUE_KERNEL(name, ...)                                                              \
    static TARGET int value_##name(const tg_tiles *tiles, const double *x, double *values) { \
        return at_point(tiles, (kind){__VA_ARGS__}, x, values, NULL);                        \
    }

#define SLOPES_KERNEL(name, ...)                                                                 \
    static TARGET int with_slopes_##name(const tg_tiles *tiles, const double *x, double *values, \
                                         double *slopes) {                                       \
        return at_point(tiles, (kind){__VA_ARGS__, .with_slopes = true}, x, values, slopes);     \
    }

#define BLOCK_KERNEL(name, ...)                                                                        \
    static TARGET tg_lanes block_##name(const tg_tiles *tiles, const double *points, double *values) { \
        return at_block(tiles, (kind){__VA_ARGS__}, points, values);                                   \
    }

#define KERNELS_FOR(inputs)                                         \
    VALUE_KERNEL(scalar_##inputs, inputs, .is_scalar = true)        \
    VALUE_KERNEL(inputs, inputs)                                    \
    BLOCK_KERNEL(inputs, inputs)                                    \
    BLOCK_KERNEL(with_slopes_##inputs, inputs, .with_slopes = true) \
    SLOPES_KERNEL(inputs, inputs)

#define KERNELS_FOR_FULL(level)                                            \
    VALUE_KERNEL(full_##level, 2, .is_scalar = true, .full_level = level)  \
    SLOPES_KERNEL(full_##level, 2, .is_scalar = true, .full_level = level) \
    BLOCK_KERNEL(full_##level, 2, .full_level = level)

KERNELS_FOR(1)
KERNELS_FOR(2)
KERNELS_FOR(3)
KERNELS_FOR_FULL(3)
KERNELS_FOR_FULL(4)
KERNELS_FOR_FULL(5)
KERNELS_FOR_FULL(6)

tg_tile_kernels CHOOSE(size_t inputs, size_t width, const tg_tile_shape *shape) {
    static const tg_tile_kernels general[] = {{value_1, with_slopes_1, block_1, block_with_slopes_1},
                                              {value_2, with_slopes_2, block_2, block_with_slopes_2},
                                              {value_3, with_slopes_3, block_3, block_with_slopes_3}};
    static const tg_tile_kernels scalar[] = {{value_scalar_1}, {value_scalar_2}, {value_scalar_3}};
    static const tg_tile_kernels full[TG_TILE_LEVELS] = {
        [3] = {value_full_3, with_slopes_full_3, block_full_3},
        [4] = {value_full_4, with_slopes_full_4, block_full_4},
        [5] = {value_full_5, with_slopes_full_5, block_full_5},
        [6] = {value_full_6, with_slopes_full_6, block_full_6}};
    tg_tile_kernels chosen = general[inputs - 1];
    if (width == 1)
        chosen.value = scalar[inputs - 1].value;
    if (width == 1 && inputs == 1 && shape->rows == 1) {
        chosen.value = value_in_one_row;
        chosen.with_slopes = slope_in_one_row;
    }
    size_t level = shape->level;
    if (inputs == 2 && full[level].block && shape->rows == (level + 2) * (level + 2) / 4) {
        chosen.value = width == 1 ? full[level].value : chosen.value;
        chosen.with_slopes = width == 1 ? full[level].with_slopes : chosen.with_slopes;
        chosen.block = full[level].block;
    }
    return chosen;
}
