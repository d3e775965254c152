/* A blocked randomised range finder (Halko, Martinsson and Tropp) that deflates the rows as it goes, so that
   its residual is measured, not estimated. */
#include "core/compress/reduce.h"

#include "core/base/random.h"
#include "core/linalg/factor.h"
#include "core/poly/tensor.h"

enum { BLOCK = 8, SHORT_ROW = 16 };

/* Rounding may lie somewhat above the tolerance. It has no preferred direction, so it shows in a block that
   does not halve the residual; going on would take every direction there is. */
static const double NEAR_TOLERANCE = 8;

/* Appends to the basis the parts of the new rows, which follow it in memory, that it does not yet span. */
static void extend(tg_matrix *basis, size_t fresh) {
    size_t width = basis->columns;
    const double *candidate = basis->x + basis->rows * width;
    for (size_t i = 0; i < fresh; i++, candidate += width) {
        double *row = basis->x + basis->rows * width, before, after = tg_norm(candidate, width);
        tg_copy(row, candidate, width);
        int passes = 0;
        do {
            before = after;
            for (size_t j = 0; j < basis->rows; j++)
                tg_combine(row, 1, row, -tg_dot(row, basis->x + j * width, width), basis->x + j * width,
                           width);
            after = tg_norm(row, width);
        } while (after < before / 2 && ++passes < 3);
        if (after > DBL_MIN && after >= before / 2) {
            tg_scale(row, 1 / after, width);
            basis->rows++;
        }
    }
}

tg_status tg_reduce(tg_arena *arena, tg_matrix rows, double tolerance, tg_reduction *reduction,
                    tg_watch watch, tg_error *error) {
    size_t count = rows.rows, width = rows.columns, most = tg_min(count + BLOCK, width);
    *reduction = (tg_reduction){.rows = rows};
    if (width <= SHORT_ROW)
        return TG_OK;
    /* Pages that the basis never reaches are never touched. */
    tg_matrix basis = tg_view(tg_doubles(arena, most * width), 0, width);
    tg_matrix by_columns = tg_view(tg_doubles(arena, most * count), 0, count);
    double *mixing = tg_doubles(arena, BLOCK * count);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    tg_random random = {0};
    reduction->residual = tg_largest_row(rows.x, count, width);
    for (size_t fresh = 1; fresh > 0 && reduction->residual > tolerance && basis.rows < most;) {
        TG_TRY(tg_keep_watch(watch));
        size_t known = basis.rows;
        fresh = tg_min(BLOCK, most - known);
        for (size_t i = 0; i < fresh * count; i++)
            mixing[i] = tg_random_uniform(&random, -1, 1);
        tg_matrix block = tg_view(basis.x + known * width, fresh, width);
        tg_large_product(block.x, tg_view(mixing, fresh, count), false, rows, false);
        extend(&basis, fresh);
        block.rows = fresh = basis.rows - known;
        tg_large_product(by_columns.x + known * count, block, false, rows, true);
        tg_combine(mixing, -1, by_columns.x + known * count, 0, mixing, fresh * count);
        tg_kernel->multiply(
            &(tg_multiplication){count, width, fresh, mixing, 1, count, block.x, rows.x, true});
        double residual = tg_largest_row(rows.x, count, width);
        if (residual > reduction->residual / 2 && reduction->residual <= NEAR_TOLERANCE * tolerance) {
            basis.rows = known;
            break;
        }
        reduction->residual = residual;
    }
    if (basis.rows == 0) { /* Nothing but rounding: any one direction serves. */
        tg_zero(basis.x, width);
        basis.x[basis.rows++] = 1;
    }
    by_columns.rows = basis.rows;
    tg_scratch room = tg_scratch_new(arena, tg_padded(tg_entries(by_columns)));
    if (!room.next)
        return TG_OUT_OF_MEMORY(error);
    reduction->rows = tg_transpose(&room, by_columns);
    reduction->basis = basis;
    return TG_OK;
}
