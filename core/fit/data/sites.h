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

/* With one input: the usual step between the sites on one side of the given one, on the input's scale. It is
   the mean of up to this many, and a step of the second's times that is a gap. */
double tg_spacing(const tg_sites *sites, size_t site, bool after);
enum { TG_STEPS_FOR_A_SPACING = 16, TG_GAP_IN_STEPS = 32 };

#endif
