#include "core/poly/basis.h"

#include "core/poly/fourier.h"

void tg_basis_values(bool periodic, double t, size_t count, double *values) {
    (periodic ? tg_fourier_values : tg_chebyshev_values)(t, count, values);
}

void tg_basis_block(bool periodic, const double *t, size_t count, double *values) {
    (periodic ? tg_fourier_block : tg_chebyshev_block)(t, count, values);
}

void tg_basis_slopes(bool periodic, double t, size_t count, double *slopes) {
    (periodic ? tg_fourier_slopes : tg_chebyshev_slopes)(t, count, slopes);
}

void tg_basis_slopes_block(bool periodic, const double *values, const double *t, size_t count,
                           double *slopes) {
    (periodic ? tg_fourier_slopes_block : tg_chebyshev_slopes_block)(values, t, count, slopes);
}

double tg_basis_node(bool periodic, size_t index, size_t count, int kind) {
    return periodic ? tg_fourier_node(index, count) : tg_node(index, count, kind);
}

tg_matrix tg_basis_analysis(tg_arena *arena, bool periodic, size_t count, int kind) {
    return periodic ? tg_fourier_analysis(arena, count) : tg_analysis_matrix(arena, count, kind);
}

tg_matrix tg_basis_synthesis(tg_arena *arena, bool periodic, size_t count, int kind, size_t terms) {
    return periodic ? tg_fourier_synthesis(arena, count, terms)
                    : tg_synthesis_matrix(arena, count, kind, terms);
}

static double node_of(const tg_grid *grid, const tg_box *box, size_t input, size_t index) {
    return tg_basis_node(box->scales[input] == TG_PERIODIC, index, grid->nodes[input], grid->kind);
}

void tg_grid_point(const tg_grid *grid, const tg_box *box, size_t index, double *x) {
    for (size_t i = grid->inputs; i-- > 0; index /= grid->nodes[i])
        x[i] = tg_from_unit(box, i, node_of(grid, box, i, index % grid->nodes[i]));
}

tg_status tg_check_grid(const tg_grid *grid, const tg_box *box, tg_error *error) {
    for (size_t i = 0; i < grid->inputs; i++) {
        size_t count = grid->nodes[i];
        if (count > 1 && node_of(grid, box, i, 1) - node_of(grid, box, i, 0) < 4 * tg_input_blur(box, i))
            return TG_FAIL_AT(error, TG_INVALID, "nodes",
                              "the domain of input %zu is too narrow for %zu distinct nodes in double "
                              "precision; shift it toward 0",
                              i, count);
    }
    return TG_OK;
}
