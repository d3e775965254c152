/* A patch in the making: a box, its runs, and what has been learnt from them. */
#ifndef TG_REGION_H
#define TG_REGION_H

#include "core/fit/learn/draft.h"
#include "core/fit/sampled/zoom.h"
#include "core/poly/lower_set.h"

/* A draft with what tests have said of it. Its errors are the largest, in the tangent space. */
typedef struct {
    tg_draft draft;
    double error;      /* as the next tests are expected to show it */
    double vouched;    /* as those of its predecessor vouch for; no less */
    tg_measured tests; /* those */
    /* For each run of a lesson, in the draft's arena: its index in the pool, its reduced tangent as the
       others predict it, and what the terms that its leaf drops come to there. NULL for an interpolant. */
    size_t *runs;
    double *predicted, *dropped;
} tg_tested;

/* The terms of an interpolant (lattice.h), and the run at each one's node. */
typedef struct {
    tg_lower_set set;
    tg_index_list nodes;
} tg_lattice;

typedef enum { TG_OPEN, TG_WAITING, TG_DIVIDED, TG_SETTLED, TG_SLIVER } tg_region_state;

typedef struct tg_region {
    tg_box box;
    tg_region_state state;
    struct tg_region *below, *above; /* once it is divided */
    tg_cut cut;
    uint64_t kink_cuts; /* a bit for each input in which an ancestor was cut at a kink */

    tg_index_list runs;      /* that it has taken in */
    tg_index_list requested; /* since then */
    tg_index_list failed;
    double inset; /* by how much its points keep off the faces, since runs failed there */
    tg_random random;

    tg_learner learner;
    double *base;
    size_t reviewed_at; /* the runs when its base point and scales were chosen */
    tg_tested *latest, *best;
    double stretch; /* by how much its patch turned out to stretch more than its runs did */
    tg_history history;
    tg_zoom zoom;
    uint64_t zoomed_inputs;
    bool zoomed_at_a_step; /* and found nothing, so the next zoom looks elsewhere */
    tg_lattice lattice;    /* has nodes while the region interpolates */

    tg_ending ending;
    const tg_tested *settled_on;
    tg_branch leaf;
} tg_region;

/* What the regions of one fit share. */
typedef struct {
    tg_fitter fitter;
    tg_pool pool;
    tg_region *root;
    size_t patches, most_patches, most_runs;
    tg_repeat repeat;   /* which takes a run of the budget */
    double worst_error; /* of the regions that were open when this round began */
} tg_campaign;

static inline size_t tg_runs_left(const tg_campaign *campaign) {
    return campaign->most_runs -
           tg_min(campaign->most_runs, campaign->pool.runs + campaign->repeat.is_chosen);
}

/* With the runs that lie in its box: the parent's, or without one all that are in use. It asks for more if
   they are too few for a first lesson. Whatever this returns, the region must be freed. */
tg_status tg_open_region(tg_campaign *campaign, const tg_region *parent, const tg_box *box,
                         tg_region **region);

/* A region that takes no runs. */
tg_region *tg_new_region(const tg_box *box, tg_region_state state);

/* With all regions within it. */
void tg_region_free(tg_region *region);
void tg_tested_free(tg_tested *tested);

/* Asks for the run at a point of the cube, if the budget allows and it is new. */
tg_status tg_ask_for_run(tg_campaign *campaign, tg_region *region, const double *t);

/* Asks for a nearby point in place of each run that failed, and says whether there were any. */
tg_status tg_replace_failed_runs(tg_campaign *campaign, tg_region *region, bool *replaced);

/* The latest bound, on the manifold; NAN before there is one. */
double tg_region_error(const tg_region *region);

#endif
