/* Part of horner_template.h: from a tile's rows to a value and its slopes. */

typedef double vector __attribute__((vector_size(LANES * sizeof(double)), may_alias));

/* Several polynomials of one shape go through the loops together, which shares the loops' cost and gives the
   processor sums that do not wait on each other. This many fit the registers. */
enum { SLICES = TG_ROW_TERMS / LANES, TOGETHER = LANES / 2, MOST_RESULTS = 1 + TG_TILED_INPUTS };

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
    vector of[TOGETHER][MOST_RESULTS][SLICES];
} sums;

/* What a kernel is compiled for. */
typedef struct {
    size_t inputs;
    bool is_scalar, with_slopes;
    size_t full_level; /* if not 0, a tile has every row up to this level */
} kind;

typedef struct {
    kind is;
    size_t count;
    const double *rows[TOGETHER];
    powers of[TOGETHER];
} sweep;

#define EACH_SLICE(job, j, slice)                          \
    UNROLLED for (size_t j = 0; (j) < (job)->count; (j)++) \
        UNROLLED for (size_t slice = 0; (slice) < SLICES; (slice)++)

/* Counted back from the last input, and signed: with an unsigned difference for an index, GCC 12 has read the
   wrong entry of `between`. */
enum { ALONG_A_LINE = 1, ACROSS_LINES, ACROSS_PLANES };

/* One step of Horner's rule in an input. The addend has derivatives in the later inputs only. */
INLINE void step(const sweep *job, int way, sums *sum, const sums *addend) {
    const int inputs = (int)job->is.inputs, input = inputs - way;
    EACH_SLICE (job, j, slice) {
        double by = job->of[j].between[input];
        UNROLLED for (int i = input; i < job->is.with_slopes * inputs; i++) {
            sum->of[j][1 + i][slice] = sum->of[j][1 + i][slice] * by +
                                       (i == input ? sum->of[j][0][slice] : addend->of[j][1 + i][slice]);
        }
        sum->of[j][0][slice] = sum->of[j][0][slice] * by + addend->of[j][0][slice];
    }
}

INLINE void clear(const sweep *job, sums *sum) {
    EACH_SLICE (job, j, slice) {
        UNROLLED for (size_t i = 0; i < MOST_RESULTS; i++) {
            sum->of[j][i][slice] = (vector){0};
        }
    }
}

INLINE void read_row(const sweep *job, size_t *at, sums *row) {
    EACH_SLICE (job, j, slice)
        row->of[j][0][slice] = *(const vector *)(job->rows[j] + *at + slice * LANES);
    *at += TG_ROW_TERMS;
}

INLINE void sum_line(const sweep *job, size_t rows, size_t *at, sums *line) {
    clear(job, line);
    read_row(job, at, line);
    for (; rows > 1; rows--) {
        sums row;
        read_row(job, at, &row);
        step(job, ALONG_A_LINE, line, &row);
    }
}

INLINE void sum_plane(const sweep *job, size_t lines, const uint8_t **rows_in_line, size_t *at, sums *plane) {
    clear(job, plane);
    do {
        sums line;
        sum_line(job, *(*rows_in_line)++, at, &line);
        step(job, ACROSS_LINES, plane, &line);
    } while (--lines);
}

/* The same with no loop left, which would take a fifth of the time. */
INLINE void sum_full_line(const sweep *job, size_t rows, size_t *at, sums *line) {
    sums row;
    clear(job, line);
    read_row(job, at, line);
    UNROLLED for (size_t i = 1; i < rows; i++) {
        read_row(job, at, &row);
        step(job, ALONG_A_LINE, line, &row);
    }
}

/* With two inputs a line is two levels. */
INLINE void sum_full_plane(const sweep *job, size_t level, size_t *at, sums *plane) {
    const size_t growth = job->is.inputs == 2 ? 2 : 1, shortest = 1 + level % growth;
    sums line;
    sum_full_line(job, shortest, at, plane);
    UNROLLED for (size_t rows = shortest + growth; rows <= 1 + level; rows += growth) {
        sum_full_line(job, rows, at, &line);
        step(job, ACROSS_LINES, plane, &line);
    }
}

INLINE void sum_full_planes(const sweep *job, sums *all) {
    size_t at = 0, lowest = job->is.inputs == 2 ? job->is.full_level : 0;
    sum_full_plane(job, lowest, &at, all);
    UNROLLED for (size_t level = lowest + 1; level <= job->is.full_level; level++) {
        sums plane;
        sum_full_plane(job, level, &at, &plane);
        step(job, ACROSS_PLANES, all, &plane);
    }
}

INLINE void sum_planes(const sweep *job, const tg_tile_shape *shape, sums *all) {
    const uint8_t *rows_in_line = shape->rows_in_line, *lines = shape->lines_in_plane;
    size_t at = 0;
    if (job->is.full_level) {
        sum_full_planes(job, all);
    } else if (job->is.inputs == 1) {
        sum_line(job, *rows_in_line, &at, all);
    } else if (job->is.inputs == 2) {
        sum_plane(job, *lines, &rows_in_line, &at, all);
    } else {
        clear(job, all);
        do {
            sums plane;
            sum_plane(job, *lines, &rows_in_line, &at, &plane);
            step(job, ACROSS_PLANES, all, &plane);
        } while (*++lines);
    }
}

/* Writes polynomial j's rows from out + j · apart on, each of its results a step after the one before. */
INLINE void sum_rows(const sweep *job, const tg_tile_shape *shape, double *out, size_t apart,
                     size_t result_step) {
    sums all;
    sum_planes(job, shape, &all);
    EACH_SLICE (job, j, slice) {
        UNROLLED for (size_t i = 0; i <= job->is.with_slopes * job->is.inputs; i++) {
            *(vector *)(out + j * apart + i * result_step + slice * LANES) = all.of[j][i][slice];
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

INLINE double offset_from(const tg_cell_grid *grid, size_t input, double cells, double centre) {
    return cells * grid->cell_width[input] - centre;
}

INLINE double offset_slope(const tg_cell_grid *grid, size_t input) {
    return grid->cells_per_unit[input] * grid->cell_width[input];
}
