/* What every kind of fit shares: its state, and the tree of patches that it grows. */
#ifndef TG_FITTER_H
#define TG_FITTER_H

#include "core/base/watch.h"
#include "core/fit/fit.h"

typedef struct {
    const tg_fit_options *options;
    const tg_manifold *manifold;
    tg_monitor monitor;
    double progress, goal; /* a pass over the samples takes the progress up to the goal */
    tg_fitted *fitted;
    tg_repairs repairs; /* of the samples in hand */
    tg_error *error;
    tg_arena arena;     /* lasts for the fit */
    tg_scratch scratch; /* for one operation of the manifold, and a few values and tangents around it */
} tg_fitter;

tg_status tg_fitter_begin(tg_fitter *fitter, const tg_fit_options *options, tg_monitor monitor,
                          tg_fitted *fitted, tg_error *error);

/* TG_CANCELLED once the monitor says so. */
tg_status tg_proceed(tg_fitter *fitter);

/* The same, for arithmetic that knows no fitter. */
tg_watch tg_watch_of(tg_fitter *fitter);

/* The tree of a surrogate in the making. A leaf has a patch, whose memory is in the leaf's arena. */
typedef struct tg_branch {
    tg_cut cut;
    struct tg_branch *below, *above;
    tg_patch patch;
    tg_arena arena;
} tg_branch;

/* Gives the branch two empty children. */
tg_status tg_fork(tg_branch *branch, tg_cut cut, tg_error *error);

/* Frees what a branch holds, and leaves it an empty leaf. */
void tg_branch_clear(tg_branch *branch);

#endif
