/* What one patch gives at a block of wrapped points (core/linalg/block.h), as if it had no neighbours. */
#ifndef TG_PATCH_BLOCK_H
#define TG_PATCH_BLOCK_H

#include "core/evaluate/results.h"
#include "core/surrogate.h"

typedef struct {
    const double *points; /* one after another; all TG_BLOCK of them are read */
    const size_t *rows;   /* of the table; NULL if they run on from `first_row` */
    size_t first_row, count;
} tg_point_block;

static inline size_t tg_row_of(const tg_point_block *block, size_t lane) {
    return block->rows ? block->rows[lane] : block->first_row + lane;
}

/* Gives the lanes whose results are not right, and must be found one at a time. */
tg_lanes tg_evaluate_block(const tg_surrogate *surrogate, const tg_patch *patch, const tg_point_block *block,
                           const tg_result_table *table, tg_scratch scratch);
size_t tg_block_scratch(const tg_surrogate *surrogate, bool with_jacobians);

#endif
