/* A batch is sorted by patch and by tile, and each patch's points are evaluated a block at a time. */
#include "core/evaluate/evaluate.h"
#include "core/evaluate/patch_block.h"

enum {
    FEWEST_FOR_A_BLOCK = 4,   /* Below this, a block's empty lanes cost more than it saves. */
    FEWEST_WITH_TILES = 20,   /* The same, where one point is fast too. */
    MOST_SORTED = 1 << 15,    /* points at a time */
    WIDEST_VALUE = 512,       /* Wider values fill the vectors by themselves. */
    LARGEST_SCRATCH = 1 << 20 /* for a block, in doubles */
};

/* Points that follow each other through a tile find it in the first cache. That repays sorting them for tiles
   of this many rows, with this many points in each. Measured. */
enum { ROWS_WORTH_SORTING = 64, POINTS_WORTH_SORTING = 4, MOST_SORTED_TILES = 256 };

typedef struct {
    const tg_surrogate *surrogate;
    const double *points;
    const tg_result_table *table;
} batch;

static bool suits_blocks(const tg_surrogate *surrogate, size_t count, bool with_jacobians) {
    return count >= FEWEST_FOR_A_BLOCK && surrogate->manifold->shape.size <= WIDEST_VALUE &&
           surrogate->block_scratch_sizes[with_jacobians] <= LARGEST_SCRATCH;
}

size_t tg_table_scratch(const tg_surrogate *surrogate, size_t count, bool with_jacobians) {
    if (!suits_blocks(surrogate, count, with_jacobians))
        return with_jacobians ? tg_table_scratch(surrogate, count, false) : surrogate->scratch_size;
    return tg_block_scratch(surrogate, with_jacobians) + surrogate->domain.inputs * TG_BLOCK +
           tg_padded(surrogate->patch_count + 1) + MOST_SORTED_TILES + tg_room(3, tg_min(count, MOST_SORTED));
}

static const double *point_of(const batch *job, size_t row) {
    return job->points + row * job->surrogate->domain.inputs;
}

static void evaluate_singly(const batch *job, size_t row, tg_scratch scratch) {
    tg_results results = tg_table_row(job->table, row);
    tg_evaluate(job->surrogate, point_of(job, row), &results, scratch);
}

/* Empty lanes repeat the first point. */
static const double *gather(const batch *job, const tg_point_block *block, double *gathered) {
    const double *points = job->points;
    size_t inputs = job->surrogate->domain.inputs, starts[TG_BLOCK];
    for (size_t lane = 0; lane < TG_BLOCK; lane++)
        starts[lane] = tg_row_of(block, lane < block->count ? lane : 0) * inputs;
    for (size_t i = 0; i < inputs; i++)
        TG_UNROLLED for (size_t lane = 0; lane < TG_BLOCK; lane++) {
            gathered[lane * inputs + i] = points[starts[lane] + i];
        }
    for (size_t lane = 0; job->surrogate->wraps && lane < TG_BLOCK; lane++)
        tg_wrap_point(&job->surrogate->domain, gathered + lane * inputs, gathered + lane * inputs);
    return gathered;
}

/* Points that lie side by side are read in place. */
static void evaluate_block(const batch *job, const tg_patch *patch, tg_point_block *block,
                           tg_scratch scratch) {
    const tg_surrogate *surrogate = job->surrogate;
    size_t inputs = surrogate->domain.inputs;
    tg_lanes left;
    if (patch->guides || block->count < (patch->tiles ? FEWEST_WITH_TILES : FEWEST_FOR_A_BLOCK)) {
        left = tg_first_lanes(block->count);
    } else {
        block->points = point_of(job, block->first_row);
        if (block->rows || block->count < TG_BLOCK || surrogate->wraps) {
            block->points = gather(job, block, tg_take_block(&scratch, inputs));
        }
        left = tg_evaluate_block(surrogate, patch, block, job->table, scratch);
    }
    while (left)
        evaluate_singly(job, tg_row_of(block, tg_next_lane(&left)), scratch);
}

/* A counting sort of rows, or if that is NULL of those from `first` on. Key k then ends at ends[k]. */
static void sort_rows(const size_t *rows, size_t first, const size_t *keys, size_t count, size_t key_count,
                      size_t *ends, size_t *sorted) {
    memset(ends, 0, key_count * sizeof *ends);
    for (size_t i = 0; i < count; i++)
        ends[keys[i]]++;
    for (size_t key = 0, start = 0; key < key_count; key++) {
        size_t own = ends[key];
        ends[key] = start;
        start += own;
    }
    for (size_t i = 0; i < count; i++)
        sorted[ends[keys[i]]++] = rows ? rows[i] : first + i;
}

static bool is_worth_sorting(const tg_tiles *tiles, size_t count) {
    return tiles && !tiles->is_on_cube && tiles->count > 1 && tiles->count <= MOST_SORTED_TILES &&
           tiles->width * tiles->shape.rows >= ROWS_WORTH_SORTING &&
           count >= POINTS_WORTH_SORTING * tiles->count;
}

/* The points of one patch, however many. `keys` is room for as many. */
static void evaluate_patch(const batch *job, const tg_patch *patch, tg_point_block all, size_t *keys,
                           tg_scratch scratch) {
    if (is_worth_sorting(patch->tiles, all.count)) {
        size_t *sorted = (size_t *)tg_take(&scratch, all.count),
               *ends = (size_t *)tg_take(&scratch, patch->tiles->count);
        for (size_t i = 0; i < all.count; i++)
            if (!tg_find_tile(patch->tiles, patch->box.inputs, point_of(job, tg_row_of(&all, i)), &keys[i]))
                keys[i] = 0;
        sort_rows(all.rows, all.first_row, keys, all.count, patch->tiles->count, ends, sorted);
        all.rows = sorted;
    }
    for (size_t done = 0; done < all.count; done += TG_BLOCK)
        evaluate_block(job, patch,
                       &(tg_point_block){NULL, all.rows ? all.rows + done : NULL, all.first_row + done,
                                         tg_min(all.count - done, TG_BLOCK)},
                       scratch);
}

/* A block of scalars is laid out as a list of them is, so tiles that give values write them in place. Gives
   the rows that are done. */
static size_t write_scalars(const batch *job, size_t count, tg_scratch scratch) {
    const tg_tiles *tiles = job->surrogate->value_tiles;
    const tg_result_table *table = job->table;
    const tg_patch *patch = job->surrogate->patches;
    if (!tiles || !table->values || table->value_step != 1 || table->jacobians ||
        is_worth_sorting(tiles, count) || (table->bounds && (patch->spread || table->bound_step != 1)))
        return 0;
    size_t whole = count / TG_BLOCK * TG_BLOCK;
    double bound = tg_bound_by_epsilon(&patch->bound_rule, 1);
    for (size_t row = 0; row < whole; row += TG_BLOCK) {
        tg_lanes outside = tiles->kernels.block(tiles, point_of(job, row), table->values + row);
        if (table->bounds)
            TG_EACH_LANE (lane)
                table->bounds[row + lane] = bound;
        while (outside)
            evaluate_singly(job, row + tg_next_lane(&outside), scratch);
    }
    return whole;
}

/* Points where patches overlap come last, and go one at a time. */
static void evaluate_rows(const batch *job, size_t first_row, size_t count, tg_scratch scratch) {
    const tg_surrogate *surrogate = job->surrogate;
    size_t patches = surrogate->patch_count, *keys = (size_t *)tg_take(&scratch, count);
    if (patches == 1) {
        evaluate_patch(job, surrogate->patches, (tg_point_block){.first_row = first_row, .count = count},
                       keys, scratch);
        return;
    }
    size_t *ends = (size_t *)tg_take(&scratch, patches + 1), *rows = (size_t *)tg_take(&scratch, count),
           done = 0;
    for (size_t i = 0; i < count; i++) {
        double room[TG_MAX_INPUTS];
        int64_t link = tg_descend(surrogate, tg_root(surrogate),
                                  tg_wrapped(surrogate, point_of(job, first_row + i), room));
        keys[i] = link < 0 ? (size_t)(-1 - link) : patches;
    }
    sort_rows(NULL, first_row, keys, count, patches + 1, ends, rows);
    for (size_t patch = 0; patch < patches; done = ends[patch++])
        evaluate_patch(job, &surrogate->patches[patch],
                       (tg_point_block){.rows = rows + done, .count = ends[patch] - done}, keys, scratch);
    for (; done < count; done++)
        evaluate_singly(job, rows[done], scratch);
}

void tg_evaluate_table(const tg_surrogate *surrogate, size_t count, const double *points,
                       const tg_result_table *table, tg_scratch scratch) {
    batch job = {surrogate, points, table};
    if (suits_blocks(surrogate, count, table->jacobians) && count >= surrogate->patch_count / 16)
        for (size_t done = write_scalars(&job, count, scratch); done < count; done += MOST_SORTED)
            evaluate_rows(&job, done, tg_min(count - done, MOST_SORTED), scratch);
    else
        for (size_t row = 0; row < count; row++)
            evaluate_singly(&job, row, scratch);
}

/* The points are read as lines of numbers, whose inputs repeat after as many lines as there are inputs. */
TG_INLINE void count_outside_lanes(const tg_box *box, size_t count, const double *points, size_t *outside) {
    size_t inputs = box->inputs, whole = count / TG_LINE_DOUBLES * TG_LINE_DOUBLES * inputs;
    size_t found[TG_LINE_DOUBLES] = {0};
    for (size_t first = 0; first < tg_min(whole, TG_LINE_DOUBLES * inputs); first += TG_LINE_DOUBLES) {
        double low[TG_LINE_DOUBLES], high[TG_LINE_DOUBLES];
        for (size_t lane = 0; lane < TG_LINE_DOUBLES; lane++) {
            size_t input = (first + lane) % inputs;
            low[lane] = box->scales[input] == TG_PERIODIC ? -DBL_MAX : box->low[input];
            high[lane] = box->scales[input] == TG_PERIODIC ? DBL_MAX : box->high[input];
        }
        for (size_t at = first; at < whole; at += TG_LINE_DOUBLES * inputs) {
            _Pragma("GCC unroll 1") for (size_t lane = 0; lane < TG_LINE_DOUBLES; lane++) {
                found[lane] += !((points[at + lane] >= low[lane]) & (points[at + lane] <= high[lane]));
            }
        }
    }
    for (size_t lane = 0; lane < TG_LINE_DOUBLES; lane++)
        *outside += found[lane];
    for (size_t at = whole; at < count * box->inputs; at += box->inputs)
        *outside += !tg_is_inside(box, points + at);
}
TG_VECTORIZED_STATIC(count_outside, (const tg_box *box, size_t count, const double *points, size_t *outside),
                     (box, count, points, outside))

bool tg_are_inside(const tg_surrogate *surrogate, size_t count, const double *points) {
    size_t outside = 0;
    count_outside(&surrogate->domain, count, points, &outside);
    return outside == 0;
}
