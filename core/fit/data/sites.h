/* The distinct points of a data set, in an order that keeps neighbours together. Rows at one point are fitted
   by their mean and left out together, or each would predict the others. */
#ifndef TG_SITES_H
#define TG_SITES_H

#include "core/box.h"
#include "core/samples.h"

typedef struct {
    const tg_samples *samples;
    size_t inputs, count;
    size_t *rows, *starts; /* site s has rows[starts[s]] to rows[starts[s + 1] - 1] */
    const tg_box *domain;
} tg_sites;

/* Some sites, in that order. */
typedef struct {
    size_t count;
    uint32_t *sites;
} tg_site_list;

tg_status tg_find_sites(tg_arena *arena, const tg_samples *samples, const tg_box *domain, tg_sites *sites,
                        tg_error *error);

static inline const double *tg_site_point(const tg_sites *sites, size_t site) {
    return sites->samples->points + sites->rows[sites->starts[site]] * sites->inputs;
}

static inline size_t tg_rows_at(const tg_sites *sites, size_t site) {
    return sites->starts[site + 1] - sites->starts[site];
}

/* With one input: whether the space after a site is far wider than that between those on either side. If so,
   gives the part of it that lies more than a usual step from both ends. */
bool tg_gap_after(const tg_sites *sites, size_t site, double *low, double *high);

/* The usual step between the sites on one side of the given one, on the input's scale. */
double tg_spacing(const tg_sites *sites, size_t site, bool after);

#define TG_GAP_IN_STEPS 32.0

#endif
