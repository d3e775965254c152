/* Part of horner_template.h: a block of points. */

/* Where each point of a block lies. */
typedef struct {
    double offsets[TG_TILED_INPUTS * TG_BLOCK];
    const double *tiles[TG_BLOCK];
} located;

/* A point outside the box is taken to its low end. Leaves the offsets in cells from there. */
INLINE tg_lanes find_cells(const tg_tiles *tiles, size_t inputs, const double *points, located *at,
                           int32_t *cells) {
    const tg_cell_grid grid = tiles->grid; /* Stores cannot alias a local. */
    uint64_t outside = 0;
    TG_EACH_LANE (lane) {
        int32_t cell = 0;
        UNROLLED for (size_t i = 0; i < inputs; i++) {
            double x = points[lane * inputs + i];
            bool is_within = (x >= grid.low[i]) & (x <= grid.high[i]);
            outside |= (uint64_t)!is_within << lane;
            double own = tg_in_cells(&grid, i, is_within ? x : grid.low[i]);
            cell += (int32_t)own * (i + 1 < inputs ? (int32_t)grid.stride[i] : 1);
            at->offsets[i * TG_BLOCK + lane] = offset_from(&grid, i, own, 0);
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
            at->offsets[i * TG_BLOCK + lane] -= centres[tile * inputs + i];
        }
    }
    return outside;
}

/* Each point has a tile of its own, so its rows are summed by themselves. */
INLINE void sum_lanes(const tg_tiles *tiles, kind is, const located *at, size_t output, double *rows) {
    const size_t inputs = is.inputs;
    const bool with_slopes = is.with_slopes;
    const size_t together = is.full_level ? 1 : with_slopes ? (TOGETHER + 1) / 2 : TOGETHER;
    const size_t first = output * tiles->shape.rows * TG_ROW_TERMS;
    if (inputs == 1 && tiles->shape.rows == 1) {
        _Pragma("GCC unroll 4") for (size_t lane = 0; lane < TG_BLOCK; lane++) {
            UNROLLED for (size_t slice = 0; slice < SLICES; slice++) {
                ((vector *)(rows + lane * TG_ROW_TERMS))[slice] =
                    ((const vector *)(at->tiles[lane] + first))[slice];
                if (with_slopes)
                    ((vector *)(rows + (TG_BLOCK + lane) * TG_ROW_TERMS))[slice] = (vector){0};
            }
        }
        return;
    }
    for (size_t lane = 0; lane < TG_BLOCK; lane += together) {
        sweep job = {is, together};
        UNROLLED for (size_t j = 0; j < together; j++) {
            job.rows[j] = at->tiles[lane + j] + first;
            job.of[j] = powers_of(inputs, at->offsets + lane + j, TG_BLOCK);
        }
        sum_rows(&job, &tiles->shape, rows + lane * TG_ROW_TERMS, TG_ROW_TERMS, TG_BLOCK * TG_ROW_TERMS);
    }
}

INLINE tg_lanes at_block(const tg_tiles *tiles, kind is, const double *points, double *values) {
    const size_t inputs = is.inputs;
    const bool with_slopes = is.with_slopes;
    const size_t width = tiles->width;
    _Alignas(vector) double rows[MOST_RESULTS * TG_BLOCK * TG_ROW_TERMS];
    _Alignas(vector) located at;
    tg_lanes outside = locate_block(tiles, inputs, points, &at);
    double scales[TG_TILED_INPUTS];
    UNROLLED for (size_t i = 0; i < inputs; i++) {
        scales[i] = offset_slope(&tiles->grid, i);
    }
    for (size_t output = 0; output < width; output++, values += TG_BLOCK) {
        sum_lanes(tiles, is, &at, output, rows);
        double shift = tiles->shift[output];
        TG_EACH_LANE (lane) {
            powers of = powers_of(inputs, at.offsets + lane, TG_BLOCK);
            double slopes[TG_TILED_INPUTS];
            values[lane] = shift + finish(inputs, with_slopes, &of, rows + lane * TG_ROW_TERMS,
                                          TG_BLOCK * TG_ROW_TERMS, slopes);
            UNROLLED for (size_t i = 0; i < with_slopes * inputs; i++) {
                values[(1 + i) * width * TG_BLOCK + lane] = slopes[i] * scales[i];
            }
        }
    }
    return outside;
}
