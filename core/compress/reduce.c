/* A blocked randomised range finder (Halko, Martinsson and Tropp) that deflates the rows as it goes, so that
   its residual is measured, not estimated. */
#include "core/compress/reduce.h"

#include "core/base/random.h"
#include "core/linalg/factor.h"
#include "core/poly/tensor.h"

enum { BLOCK = 8, SHORT_ROW = 16 };

/* Rows up to this width are worked on in chunks that stay in the cache. Wider ones gain nothing by that, and
   would pay for it in memory. */
enum { WIDEST_IN_CHUNKS = 4096, ROWS_IN_A_CHUNK = 24 };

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

typedef struct {
    tg_matrix rows, basis;
    tg_matrix by_columns; /* the rows' coordinates in the basis, one of them in each row */
    double *transposed;   /* the newest block of the basis; NULL for wide rows, which are all one chunk */
    double *weights;
    size_t chunk;
    tg_random random;
} finder;

/* Takes the basis's rows from `known` on out of a chunk. */
static void deflate(finder *own, size_t known, size_t first, tg_matrix chunk) {
    size_t fresh = own->basis.rows - known;
    if (own->transposed)
        tg_multiply(own->weights, chunk.x, own->transposed, chunk.rows, chunk.columns, fresh);
    else
        tg_large_product(own->weights, chunk, false,
                         tg_view(&TG_AT(own->basis, known, 0), fresh, chunk.columns), true);
    for (size_t i = 0; i < chunk.rows; i++)
        for (size_t j = 0; j < fresh; j++)
            TG_AT(own->by_columns, known + j, first + i) = own->weights[i * fresh + j];
    tg_scale(own->weights, -1, chunk.rows * fresh);
    tg_kernel->multiply(&(tg_multiplication){chunk.rows, chunk.columns, fresh, own->weights, fresh, 1,
                                             &TG_AT(own->basis, known, 0), chunk.x, true});
}

/* Random combinations of the rows, after the basis in its memory. */
static void sketch(finder *own, tg_matrix chunk, bool add) {
    for (size_t i = 0; i < BLOCK * chunk.rows; i++)
        own->weights[i] = tg_random_uniform(&own->random, -1, 1);
    tg_kernel->multiply(&(tg_multiplication){BLOCK, chunk.columns, chunk.rows, own->weights, chunk.rows, 1,
                                             chunk.x, &TG_AT(own->basis, own->basis.rows, 0), add});
}

/* One pass deflates the rows, measures what is left, and in chunks sketches that too. Gives the longest row.
 */
static double sweep(finder *own, size_t known) {
    size_t width = own->rows.columns, fresh = own->basis.rows - known;
    for (size_t i = 0; own->transposed && i < width; i++)
        for (size_t j = 0; j < fresh; j++)
            own->transposed[i * fresh + j] = TG_AT(own->basis, known + j, i);
    double residual = 0;
    for (size_t first = 0; first < own->rows.rows; first += own->chunk) {
        tg_matrix chunk =
            tg_slice(own->rows, first * width, tg_min(own->chunk, own->rows.rows - first), width);
        if (fresh > 0)
            deflate(own, known, first, chunk);
        residual = tg_worse(residual, tg_largest_row(chunk.x, chunk.rows, width));
        if (own->transposed)
            sketch(own, chunk, first > 0);
    }
    return residual;
}

static tg_status find_basis(finder *own, size_t most, double tolerance, double *residual, tg_watch watch) {
    tg_matrix *basis = &own->basis;
    *residual = sweep(own, 0);
    for (size_t known = SIZE_MAX; known != basis->rows && *residual > tolerance && basis->rows < most;) {
        TG_TRY(tg_keep_watch(watch));
        known = basis->rows;
        if (!own->transposed)
            sketch(own, own->rows, false);
        extend(basis, tg_min(BLOCK, most - known));
        double left = sweep(own, known);
        if (left > *residual / 2 && *residual <= NEAR_TOLERANCE * tolerance)
            basis->rows = known;
        else
            *residual = left;
    }
    if (basis->rows == 0) { /* Nothing but rounding: any one direction serves. */
        tg_zero(basis->x, basis->columns);
        basis->x[basis->rows++] = 1;
    }
    return TG_OK;
}

tg_status tg_reduce(tg_arena *arena, tg_matrix rows, double tolerance, tg_reduction *reduction,
                    tg_watch watch, tg_error *error) {
    size_t count = rows.rows, width = rows.columns, most = tg_min(count + BLOCK, width);
    *reduction = (tg_reduction){.rows = rows};
    if (width <= SHORT_ROW)
        return TG_OK;
    tg_arena work = {0};
    bool in_chunks = width <= WIDEST_IN_CHUNKS;
    finder own = {rows, .chunk = in_chunks ? ROWS_IN_A_CHUNK : count};
    /* Pages that the basis never reaches are never touched. */
    own.basis = tg_view(tg_doubles(arena, (most + BLOCK) * width), 0, width);
    own.by_columns = tg_view(tg_doubles(&work, most * count), 0, count);
    own.transposed = in_chunks ? tg_doubles(&work, BLOCK * width) : NULL;
    own.weights = tg_doubles(&work, BLOCK * own.chunk);
    tg_status status = arena->failed || work.failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
    if (status == TG_OK)
        status = find_basis(&own, most, tolerance, &reduction->residual, watch);
    own.by_columns.rows = own.basis.rows;
    tg_scratch room = tg_scratch_new(arena, tg_padded(tg_entries(own.by_columns)));
    if (status == TG_OK && room.next) {
        reduction->rows = tg_transpose(&room, own.by_columns);
        reduction->basis = own.basis;
    }
    tg_arena_free(&work);
    return status == TG_OK && !room.next ? TG_OUT_OF_MEMORY(error) : status;
}
