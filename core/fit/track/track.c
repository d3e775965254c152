#include "core/fit/track/track.h"

#include "core/fit/parallel.h"
#include "core/fit/track/gap_patch.h"
#include "core/fit/track/layout.h"
#include "core/fit/turns.h"

/* They cover the margin of a piece at the seam. */
enum { GHOSTS = 8 };

/* The pieces go to idle threads in up to this many runs. */
enum { MOST_TASKS = 128 };

/* One patch for a whole track is tried on this many stops: all, where the learner could take its place. */
enum { SURVEYED_STOPS = 128 };

typedef struct {
    tg_track track;
    tg_layout layout;
    size_t tasks;
} project;

/* A balanced tree, whose leaves the pieces get. */
static tg_status plant(tg_track_piece *pieces, size_t count, double wrap, tg_branch *branch,
                       tg_error *error) {
    if (count == 1)
        pieces->leaf = branch;
    if (count <= 1)
        return TG_OK;
    tg_cut cut = pieces[count / 2 - 1].cut;
    cut.wrap = wrap;
    TG_TRY(tg_fork(branch, cut, error));
    TG_TRY(plant(pieces, count / 2, 0, branch->below, error));
    return plant(pieces + count / 2, count - count / 2, 0, branch->above, error);
}

static tg_status fit_some(tg_fitter *fitter, void *argument, size_t task) {
    const project *work = argument;
    size_t count = work->layout.count;
    for (size_t i = task * count / work->tasks; i < (task + 1) * count / work->tasks; i++)
        if (!work->layout.pieces[i].is_gap)
            TG_TRY(tg_fit_piece(&work->track, fitter, &work->layout.pieces[i]));
    return TG_OK;
}

static tg_status fit_all(project *work, size_t budget, tg_branch *root) {
    tg_fitter *fitter = work->track.fit->fitter;
    tg_layout *layout = &work->layout;
    TG_TRY(tg_lay_out_track(&work->track, budget, layout));
    TG_TRY(plant(layout->pieces, layout->count, layout->wrap, root, fitter->error));
    work->tasks = tg_min(layout->count, MOST_TASKS);
    TG_TRY(tg_in_parallel(fitter, work->tasks, fit_some, work));
    for (size_t i = 0; i < layout->count; i++) {
        const tg_track_piece *piece = &layout->pieces[i];
        if (piece->is_gap)
            TG_TRY(tg_build_gap_patch(&work->track, i ? piece - 1 : NULL, piece,
                                      i + 1 < layout->count ? piece + 1 : NULL));
    }
    return TG_OK;
}

/* A piece's base point is the fit's own choice, so its failure is told in terms of the rows. */
static tg_status blame_a_step(const tg_track *track, tg_status failure) {
    tg_fitter *fitter = track->fit->fitter;
    const tg_sites *sites = &track->fit->sites;
    tg_error original = *fitter->error;
    bool has_given_base = fitter->options->base_rule == TG_BASE_GIVEN && track->count == 2;
    for (size_t stop = track->ghosts; stop + 1 < track->count && !has_given_base; stop++) {
        tg_arena work = {0};
        tg_status status = tg_pull_stops(track, fitter, &work, (tg_stops){stop, stop + 1}, SIZE_MAX,
                                         &(tg_site_list){0}, &(tg_tangents){0});
        tg_arena_free(&work);
        if (!tg_is_out_of_reach(status)) {
            TG_TRY(status);
            continue;
        }
        size_t from = tg_site_of_stop(track, stop), to = tg_site_of_stop(track, stop + 1);
        return TG_FAIL_AT(
            fitter->error, status, "values", "rows %zu and %zu, at %s and %s, are %s. Add a %s between them",
            sites->rows[sites->starts[from]], sites->rows[sites->starts[to]],
            tg_number_label(*tg_site_point(sites, from)).text,
            tg_number_label(*tg_site_point(sites, to)).text,
            status == TG_CUT_LOCUS ? TG_NO_SHORTEST_WAY : "too far apart for the chart to hold both",
            fitter->options->interpolates ? "key" : "sample");
    }
    *fitter->error = original;
    return failure;
}

static tg_status tears_as_a_whole(const tg_track *track, bool *tears) {
    tg_fitter *fitter = track->fit->fitter;
    tg_arena work = {0};
    tg_tangents tangents;
    tg_status status = tg_pull_stops(track, fitter, &work, (tg_stops){0, track->count - 1}, SURVEYED_STOPS,
                                     &(tg_site_list){0}, &tangents);
    *tears = status == TG_OK && tg_angles_tear(fitter, &tangents);
    tg_arena_free(&work);
    return tg_is_out_of_reach(status) ? TG_OK : status;
}

tg_status tg_fit_track(tg_data_fit *fit, size_t budget, tg_branch *root, bool *needs_pieces) {
    size_t ghosts = tg_periodic_inputs(fit->sites.domain) ? GHOSTS : 0;
    if (ghosts && (budget < 2 || fit->sites.count < 2))
        return TG_FAIL_AT(
            fit->fitter->error, TG_INVALID, budget < 2 ? "max_patches" : "points",
            "to `interpolate` around a periodic input takes two distinct points and two patches");
    project work = {{fit, fit->sites.count + 2 * ghosts, ghosts}};
    tg_status status = fit_all(&work, budget, root);
    if (tg_is_out_of_reach(status))
        status = blame_a_step(&work.track, status);
    *needs_pieces = work.layout.has_gaps;
    if (status == TG_OK && !*needs_pieces && work.layout.count > 1 && fit->fitter->manifold->underlying)
        status = tears_as_a_whole(&work.track, needs_pieces);
    free(work.layout.pieces);
    return status;
}
