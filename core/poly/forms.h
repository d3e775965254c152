/* What each form of polynomial provides. Private to this folder. */
#ifndef TG_FORMS_H
#define TG_FORMS_H

#include "core/linalg/block.h"
#include "core/poly/poly.h"

typedef struct {
    const char *name;
    size_t (*data_size)(const tg_poly *poly);
    size_t (*scratch)(const tg_poly *poly);
    /* tables[i] holds the basis functions at input i, or their derivatives for i = slope_in. */
    void (*contract)(const tg_poly *poly, const double *const *tables, size_t slope_in, double *reduced,
                     tg_scratch scratch);
    tg_tensor (*expand)(tg_arena *arena, const tg_poly *poly);
    /* The same contraction for a block of points, and the block rows that it takes from the scratch. */
    void (*contract_block)(const tg_poly *poly, const double *const *tables, double *reduced,
                           tg_scratch scratch);
    size_t (*block_rows)(const tg_poly *poly);
} tg_form_operations;

extern const tg_form_operations tg_dense_form, tg_tucker_form, tg_train_form, tg_cp_form, tg_sparse_form,
    tg_spline_form;

#endif
