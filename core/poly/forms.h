/* What each form of polynomial provides. Private to this folder. */
#ifndef TG_FORMS_H
#define TG_FORMS_H

#include "core/linalg/block.h"
#include "core/poly/poly.h"

/* For each input, the basis functions at a point or a block of them, and their derivatives unless NULL. */
typedef struct {
    const double *const *values, *const *slopes;
} tg_tables;

/* A contraction takes in one input after another, and keeps a stack of partial results: the polynomial's own,
   then with `slopes` its derivative in each input so far. This is its height after that many inputs. */
static inline size_t tg_stack_height(tg_tables tables, size_t inputs) {
    return tables.slopes ? 1 + inputs : 1;
}

/* Taking in an input, result j comes from this table and this earlier result. */
static inline const double *tg_table_for(tg_tables tables, size_t input, size_t j) {
    return j > input ? tables.slopes[input] : tables.values[input];
}

static inline size_t tg_source_for(size_t input, size_t j) {
    return j > input ? 0 : j;
}

typedef struct {
    const char *name;
    size_t (*data_size)(const tg_poly *poly);
    size_t (*scratch)(const tg_poly *poly);
    /* Writes the whole stack. */
    void (*contract)(const tg_poly *poly, tg_tables tables, double *reduced, tg_scratch scratch);
    tg_tensor (*expand)(tg_arena *arena, const tg_poly *poly);
    /* The same for a block of points, and the block rows that it takes from the scratch. */
    void (*contract_block)(const tg_poly *poly, tg_tables tables, double *reduced, tg_scratch scratch);
    size_t (*block_rows)(const tg_poly *poly, size_t height);
    /* Counts each step of `expand`. NULL if it only copies. */
    void (*count_expansion)(const tg_poly *poly, tg_expansion *expansion);
} tg_form_operations;

/* A step that makes an array, with so many multiplications for each entry. */
static inline void tg_count_step(tg_expansion *expansion, size_t entries, size_t each) {
    expansion->largest_array = tg_max(expansion->largest_array, entries);
    expansion->multiplications = tg_plus(expansion->multiplications, tg_times(entries, each));
}

extern const tg_form_operations tg_dense_form, tg_tucker_form, tg_train_form, tg_cp_form, tg_sparse_form,
    tg_spline_form;

#endif
