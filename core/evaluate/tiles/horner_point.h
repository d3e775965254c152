/* Part of horner_template.h: one point. */

#ifdef __x86_64__
#include <emmintrin.h>

/* Two inputs in one vector. Fewer operations wait for the tile's rows, so the next point starts sooner. */
INLINE bool locate_pair(const tg_tiles *tiles, const double *x, size_t *tile, powers *of) {
    const tg_cell_grid *grid = &tiles->grid;
    __m128d at = _mm_loadu_pd(x), low = _mm_loadu_pd(grid->low);
    __m128d is_within = _mm_and_pd(_mm_cmple_pd(low, at), _mm_cmple_pd(at, _mm_loadu_pd(grid->high)));
    if (__builtin_expect(_mm_movemask_pd(is_within) != 3, 0))
        return false;
    __m128d cells = (at - low) * _mm_loadu_pd(grid->cells_per_unit);
    uint64_t both = (uint64_t)_mm_cvtsi128_si64(_mm_cvttpd_epi32(cells));
    *tile = tiles->tile_of_cell[(uint32_t)both * grid->stride[0] + (both >> 32)];
    __m128d offsets = cells * _mm_loadu_pd(grid->cell_width) - _mm_loadu_pd(tiles->centres + 2 * *tile);
    __m128d squares = offsets * offsets;
    *of = powers_of(2, (const double[]){offsets[0], offsets[1]}, 1);
    of->within[1] = squares[0];
    of->between[0] = squares[0] * squares[0];
    of->between[1] = squares[1];
    return true;
}
#endif

/* False outside the box. */
INLINE bool locate(const tg_tiles *tiles, size_t inputs, const double *x, size_t *tile, powers *of) {
#ifdef __x86_64__
    if (inputs == 2)
        return locate_pair(tiles, x, tile, of);
#endif
    double offsets[TG_TILED_INPUTS];
    if (__builtin_expect(!tg_find_tile(tiles, inputs, x, tile), 0))
        return false;
    UNROLLED for (size_t i = 0; i < inputs; i++) {
        offsets[i] = offset_from(&tiles->grid, i, tg_in_cells(&tiles->grid, i, x[i]),
                                 tiles->centres[*tile * inputs + i]);
    }
    *of = powers_of(inputs, offsets, 1);
    return true;
}

/* `count` outputs from `first` on. */
INLINE void outputs_at(const tg_tiles *tiles, kind is, size_t tile, const powers *of, size_t first,
                       size_t count, double *values, double *slopes) {
    enum { APART = MOST_RESULTS * TG_ROW_TERMS };
    _Alignas(TG_ROW_TERMS * sizeof(double)) double rows[TOGETHER * APART];
    size_t width = is.is_scalar ? 1 : tiles->width;
    sweep job = {is, count};
    UNROLLED for (size_t j = 0; j < count; j++) {
        job.rows[j] = tiles->coefficients + (tile * width + first + j) * tiles->shape.rows * TG_ROW_TERMS;
        job.of[j] = *of;
    }
    sum_rows(&job, &tiles->shape, rows, APART, TG_ROW_TERMS);
    UNROLLED for (size_t j = 0; j < count; j++) {
        double own[TG_TILED_INPUTS];
        double sum = is.with_slopes ? finish(is.inputs, true, of, rows + j * APART, TG_ROW_TERMS, own)
                                    : fold_row(rows + j * APART, of->within);
        values[first + j] = tiles->shift[first + j] + sum;
        UNROLLED for (size_t i = 0; i < is.with_slopes * is.inputs; i++) {
            slopes[i * width + first + j] = own[i] * offset_slope(&tiles->grid, i);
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
        *slope = offset_slope(&tiles->grid, 0) *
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

static TARGET int bound_in_one_row(const tg_tiles *tiles, const double *x, double *value, double *bound,
                                   double given) {
    if (in_one_row(tiles, x, value, NULL, false) != 0)
        return 1;
    *bound = given;
    return 0;
}
