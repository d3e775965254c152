/* One attempt at a patch of scattered data. It is fitted on a window wider than its cell, so that its edges
   are interpolated rather than extrapolated, and judged on the cell's own rows. */
#ifndef TG_WINDOW_H
#define TG_WINDOW_H

#include "core/fit/data/regression.h"
#include "core/fit/data/rows.h"

typedef struct {
    tg_box box, owned;      /* its errors are recorded where no other cell owns the sites */
    tg_site_list own, near; /* the sites inside, and those that a window may use */
    bool is_domain;
} tg_cell;

typedef struct {
    double overlap; /* on each side, against the cell's width */
    size_t most_sites;
    bool is_probe; /* tries truncations only, and gives up on the first sign that the cell is too large */
} tg_effort;

typedef struct {
    tg_arena arena;
    tg_box box; /* of the polynomial */
    tg_site_list used;
    tg_tangents tangents;
    tg_matrix means;
    tg_regressed model;
    tg_poly poly;

    bool is_torn;
    bool seems_torn;  /* beside a site that it misses; noise may look the same */
    bool is_resolved; /* nothing is left but noise or rounding */
    bool meets_tolerance;
    double square_sum, largest; /* of the tangent errors on the cell's rows */
} tg_window;

/* Whatever this returns, the window's arena must be freed. */
tg_status tg_try_window(tg_data_fit *fit, const tg_cell *cell, const tg_effort *effort, tg_window *window);

/* Makes the window the cell's patch, and records its rows' errors. */
tg_status tg_accept_window(tg_data_fit *fit, const tg_cell *cell, tg_window *window, tg_branch *leaf);

#endif
