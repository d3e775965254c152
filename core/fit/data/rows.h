/* What both ways of fitting data do with its rows. */
#ifndef TG_ROWS_H
#define TG_ROWS_H

#include "core/fit/data/graded.h"
#include "core/fit/data/sites.h"
#include "core/fit/held_out.h"
#include "core/fit/tangents.h"

/* Fewer sites than this leave too little to check a fit by. */
enum { TG_FEWEST_FOR_A_BOUND = 6 };

/* What is known of each row, from the patch that last accepted it. */
typedef struct {
    double distance; /* from a fit that did not see it */
    double freedom;  /* 1 less its leverage */
} tg_row_error;

typedef struct {
    tg_fitter *fitter;
    tg_sites sites;
    tg_graded graded; /* these two are for windows */
    double prices[TG_MAX_INPUTS];
    tg_row_error *errors;
    tg_held_out_slots held_out;
    _Atomic size_t *covered; /* sites, for the progress */
} tg_data_fit;

/* `sites` is NULL when memory runs out. */
tg_site_list tg_all_sites(tg_arena *arena, const tg_sites *sites);

/* All rows of those sites, in their order. `indices` is NULL when memory runs out. */
tg_subset tg_rows_of_sites(tg_arena *arena, const tg_sites *sites, const tg_site_list *list);

/* Each site's mean, from the tangents of those rows. x is NULL when memory runs out. */
tg_matrix tg_site_means(tg_arena *arena, const tg_sites *sites, const tg_site_list *list, tg_matrix rows);

/* Records how far the site's rows lie from a tangent that was predicted without them. */
tg_status tg_record_errors(tg_data_fit *fit, const tg_chart_at *chart, size_t site, const double *predicted,
                           double freedom);

/* Halfway between two of a box's sites near their median in that input, with an overlap of about that share
   of them on each side. Its `at` is NAN if they all agree in that input. */
tg_status tg_median_cut(const tg_data_fit *fit, const tg_site_list *list, const tg_box *box, size_t input,
                        double shared, tg_cut *cut);

/* The sites of `from` within `overlap` of the box. Its memory is for free(), and NULL when there is none. */
tg_site_list tg_sites_near(const tg_sites *sites, const tg_site_list *from, const tg_box *box,
                           double overlap);

/* Adds that many sites to the progress. */
void tg_note_covered(tg_data_fit *fit, size_t sites);

/* Refuses to interpolate if rows `first` to `last`, which are those of one site, scatter that far. */
tg_status tg_check_repeats(const tg_fitter *fitter, const tg_tangents *tangents, double scatter, size_t first,
                           size_t last);

/* For a patch whose image leaves its chart. */
void tg_warn_of_tear(tg_fitter *fitter);

#endif
