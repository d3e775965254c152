/* The choices that the learner takes as given: the base point and the inputs' scales. Each is made by trying
   the alternatives on a few hundred runs. */
#ifndef TG_REVIEW_H
#define TG_REVIEW_H

#include "core/fit/learn/learner.h"
#include "core/fit/tangents.h"

/* More runs than this do not change the choices enough to make them again. */
enum { TG_RUNS_TO_REVIEW = 300 };

/* The points and tangents of a subset. x.x is NULL when memory runs out. */
tg_training tg_training_of(const tg_fitter *fitter, tg_arena *arena, const tg_tangents *tangents);

/* Sets TG_LOG or TG_LINEAR on the box's positive inputs, and leaves the learner fitted to that choice. */
tg_status tg_review_scales(tg_fitter *fitter, tg_learner *learner, const tg_training *training, tg_box *box);

/* By the options' rule; for `auto`, the candidate from which the runs predict one another best. */
tg_status tg_review_base(tg_fitter *fitter, const tg_learner *learner, const tg_box *box, bool is_domain,
                         const tg_subset *runs, double *base);

#endif
