/* Dividing scattered data among patches. */
#ifndef TG_CELLS_H
#define TG_CELLS_H

#include "core/fit/data/window.h"

typedef struct {
    size_t patches;
    double square_sum;
    bool meets_tolerance;
} tg_cover;

/* The most terms that a patch of this data set may have. */
size_t tg_most_terms(const tg_sites *sites);

/* The effort for a patch that is meant to be kept. */
tg_effort tg_full_effort(const tg_data_fit *fit);

/* Covers the cell with at most `budget` patches. */
tg_status tg_cover_cell(tg_data_fit *fit, const tg_cell *cell, size_t budget, tg_branch *branch,
                        tg_cover *cover);

#endif
