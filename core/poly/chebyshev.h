/* Chebyshev polynomials on [-1, 1], and tensor grids of their nodes. Tensors are row-major, with one axis for
   each input and a last one of `width` outputs. */
#ifndef TG_CHEBYSHEV_H
#define TG_CHEBYSHEV_H

#include "core/box.h"
#include "core/linalg/matrix.h"

enum { TG_MAX_NODES = 4097 };

/* Kind 1 is the zeros of T_n; kind 2 the extrema of T_(n-1), the ends among them. */
typedef struct {
    size_t inputs, nodes[TG_MAX_INPUTS];
    int kind;
} tg_grid;

static inline size_t tg_grid_size(const tg_grid *grid) {
    return tg_product(grid->nodes, grid->inputs);
}

/* Node `index` of `count`, ascending. */
double tg_node(size_t index, size_t count, int kind);

/* T_degree at that node, to the last bit however high the degree. */
double tg_chebyshev_at_node(size_t index, size_t count, int kind, size_t degree);

/* T_0(t), ..., T_(count-1)(t), and their derivatives. */
void tg_chebyshev_values(double t, size_t count, double *values);
void tg_chebyshev_block(const double *t, size_t count, double *values); /* for a block of points */
void tg_chebyshev_slopes(double t, size_t count, double *slopes);
void tg_chebyshev_slopes_block(const double *values, const double *t, size_t count, double *slopes);

/* The count × count matrix from values at the nodes to coefficients. x is NULL when memory runs out. */
tg_matrix tg_analysis_matrix(tg_arena *arena, size_t count, int kind);

/* The count × terms matrix from coefficients to values at the nodes. */
tg_matrix tg_synthesis_matrix(tg_arena *arena, size_t count, int kind, size_t terms);

/* The terms × terms matrix from coefficients on [-1, 1] to those of the same polynomial on [low, high]. */
tg_matrix tg_restriction_matrix(tg_arena *arena, size_t terms, double low, double high);

#endif
