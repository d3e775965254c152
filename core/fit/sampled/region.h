/* A patch in the making: a box, the nodes of its interpolant, and checks, which are samples off the nodes. */
#ifndef TG_REGION_H
#define TG_REGION_H

#include "core/base/random.h"
#include "core/fit/sampled/frontier.h"
#include "core/fit/sampled/zoom.h"

/*  GROWING ⇄ ZOOMING      either may split the region, or give up and keep what it has
       ⇅
    CONFIRMING → a patch                                                                  */
typedef enum { TG_PHASE_GROWING, TG_PHASE_CONFIRMING, TG_PHASE_ZOOMING, TG_PHASE_CLOSED } tg_phase;

/* Something that keeps the error from falling below about its size. */
typedef struct {
    tg_finding finding;
    double size, x[TG_MAX_INPUTS];
} tg_roughness;

typedef struct tg_region {
    struct tg_region *next;
    tg_branch *branch;
    tg_box box;
    tg_phase phase;
    bool is_domain;

    tg_lower_set set;
    tg_index_list nodes; /* the sample for each member: at its node, or near it if that run failed */
    tg_index_list moves; /* for each member, how often its sample was moved */
    tg_index_list checks;
    tg_random random;
    size_t drawn; /* evenly spread checks so far */
    double *base;

    /* When the nodes were half as many. */
    struct {
        size_t nodes, degree;
        double error;
    } milestone;
    double fall;          /* of the error over the last doubling of the nodes */
    double zoomed_at;     /* the error at the last zoom */
    bool must_split;      /* once the zoom has said where */
    uint64_t kink_splits; /* a bit for each input in which an ancestor was split at a kink */
    tg_zoom zoom;
    tg_roughness roughness;
    size_t climbs;       /* rounds of checks that have followed the error upward */
    double climbed_from; /* the largest error before the last of them */
    double
        caution; /* on the target, where the finished patch turned out to stretch more than its samples did */
    double first_bound, bound;
} tg_region;

/* What the regions of one fit share. */
typedef struct {
    tg_fitter fitter;
    tg_pool pool;
    tg_branch root;
    tg_region *regions, **end;
    size_t patches, most_patches, most_runs;
} tg_campaign;

static inline size_t tg_runs_left(const tg_campaign *campaign) {
    return campaign->most_runs - tg_min(campaign->most_runs, campaign->pool.runs);
}

/* The runs that a region needs before it can give any answer. */
size_t tg_first_batch(size_t inputs);

/* Adds a region to the campaign and requests its first samples. A parent's samples become its checks. */
tg_status tg_open_region(tg_campaign *campaign, const tg_region *parent, const tg_box *box,
                         tg_branch *branch);
void tg_region_free(tg_region *region);

/* Requests the nodes of members that have none yet. */
tg_status tg_request_nodes(tg_campaign *campaign, tg_region *region);

/* Requests checks that continue an evenly spread sequence. */
tg_status tg_request_even_checks(tg_campaign *campaign, tg_region *region, size_t count);
tg_status tg_request_check(tg_campaign *campaign, tg_region *region, const double *t);

/* Errors peak in the corners, and those of a box of many inputs do not soon become nodes. */
tg_status tg_request_corners(tg_campaign *campaign, tg_region *region);

/* Requests a nearby point for each node whose run failed, and says whether there were any. */
tg_status tg_replace_failed_nodes(tg_campaign *campaign, tg_region *region, bool *replaced);

/* Drops the checks that failed, repeat, or have become nodes. */
void tg_prune_checks(tg_campaign *campaign, tg_region *region);

#endif
