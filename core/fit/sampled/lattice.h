/* Sparse interpolation, for tight tolerances that take thousands of runs. It needs somewhat more runs than
   the learner's regression, but its work grows only in proportion to them. The learner's prior still picks
   the terms, and the runs so far become its tests. */
#ifndef TG_LATTICE_H
#define TG_LATTICE_H

#include "core/fit/sampled/region.h"

/* Fills in the situation's foreseen runs, by the prior. */
tg_status tg_foresee_runs(const tg_prior *prior, const tg_question *question, tg_situation *situation,
                          tg_error *error);

/* Asks for about that many more nodes, of the terms of which the prior expects most. */
tg_status tg_extend_lattice(tg_campaign *campaign, tg_region *region, size_t count);

/* Interpolates the nodes, which must all be known, and refits the prior. `errors` are those on the region's
   other runs. Whatever this returns, the draft's arena must be freed. */
tg_status tg_interpolate_lattice(tg_campaign *campaign, tg_region *region, tg_draft *draft,
                                 tg_measured *errors);

bool tg_has_failed_nodes(const tg_pool *pool, const tg_lattice *lattice);

#endif
