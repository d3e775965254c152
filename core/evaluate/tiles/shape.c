#include "core/evaluate/tiles/shape.h"

/* Kernels for full shapes have no loops, which repays this many rows of zeros. Measured. */
static const double FULLER = 1.15;

enum { TOP = TG_HIGHEST_TILE_POWER - 1 };

static void note_term(const tg_shard *whole, size_t at, tg_reach *reach) {
    size_t degrees[TG_AXES];
    for (size_t axis = TG_AXES; axis-- > 0; at /= whole->dims[axis]) {
        size_t degree = at % whole->dims[axis];
        degrees[axis] = whole->is_periodic[axis] && degree ? TOP : tg_min(degree, TOP);
    }
    size_t *terms = &reach->terms[degrees[0]][degrees[1]];
    *terms = tg_max(*terms, degrees[2] + 1);
}

void tg_find_reach(const tg_shard_maker *maker, const tg_shard *whole, tg_reach *reach) {
    *reach = (tg_reach){maker->inputs, {{1}}};
    for (size_t at = 0, count = maker->width * tg_product(whole->dims, TG_AXES); at < count; at++)
        if (whole->x[at] != 0)
            note_term(whole, at, reach);
    for (size_t i = TOP + 1; i-- > 0;)
        for (size_t j = TOP + 1; j-- > 0;)
            reach->terms[i][j] = tg_max(reach->terms[i][j], tg_max(i < TOP ? reach->terms[i + 1][j] : 0,
                                                                   j < TOP ? reach->terms[i][j + 1] : 0));
}

static void put_row_exponents(size_t inputs, const size_t *lowest, uint8_t (*exponents)[TG_AXES]) {
    for (size_t term = 0; term < TG_ROW_TERMS; term++) {
        for (size_t axis = 0, rest = term; axis < TG_AXES; rest >>= tg_axis_bits(inputs, axis++))
            exponents[term][axis] = (uint8_t)(lowest[axis] + rest % (1U << tg_axis_bits(inputs, axis)));
    }
}

/* All rows of the level, or those within the reach. */
static tg_tile_shape list_rows(const tg_reach *reach, bool is_full, size_t level,
                               uint8_t (*exponents)[TG_AXES]) {
    size_t inputs = reach->inputs, steps[TG_AXES], lines = 0, planes = 0;
    for (size_t axis = 0; axis < TG_AXES; axis++)
        steps[axis] = (size_t)1 << tg_axis_bits(inputs, axis);
    tg_tile_shape shape = {level, .is_full = is_full};
    for (size_t i = TG_HIGHEST_TILE_POWER; i > 0;) {
        i -= steps[0];
        for (size_t j = TG_HIGHEST_TILE_POWER; j > 0;) {
            j -= steps[1];
            size_t used = tg_level_of(inputs, 0, i) + tg_level_of(inputs, 1, j);
            bool is_used = (inputs > 2 || i == 0) && (inputs > 1 || j == 0);
            size_t terms = is_full && is_used ? TG_HIGHEST_TILE_POWER : reach->terms[i][j];
            if (used > level || terms == 0)
                continue;
            size_t rows = tg_min(level - used + 1, (terms + steps[2] - 1) / steps[2]);
            shape.rows_in_line[lines++] = (uint8_t)rows;
            shape.lines_in_plane[planes]++;
            for (; rows-- > 0; shape.rows++)
                if (exponents)
                    put_row_exponents(inputs, (size_t[]){i, j, rows * steps[2]},
                                      exponents + shape.rows * TG_ROW_TERMS);
            planes += j == 0;
        }
    }
    return shape;
}

tg_tile_shape tg_tile_shape_of(const tg_reach *reach, size_t level, uint8_t (*exponents)[TG_AXES]) {
    bool is_full = (double)list_rows(reach, true, level, NULL).rows <=
                   FULLER * (double)list_rows(reach, false, level, NULL).rows;
    return list_rows(reach, is_full, level, exponents);
}
