#include "core/fit/fitter.h"

tg_fit_options tg_default_fit_options(const tg_manifold *manifold) {
    return (tg_fit_options){.manifold = manifold,
                            .chart = manifold->geometry->charts,
                            .compression = {.method = TG_FASTEST, .tolerance = NAN},
                            .repair = TG_DEFAULT_REPAIR};
}

tg_status tg_fitter_begin(tg_fitter *fitter, const tg_fit_options *options, tg_monitor monitor,
                          tg_fitted *fitted, tg_error *error) {
    const tg_manifold *manifold = options->manifold;
    *fitted =
        (tg_fitted){.surrogate = {.manifold = manifold, .chart = options->chart, .domain = options->domain},
                    .converged = true};
    *fitter = (tg_fitter){
        .options = options, .manifold = manifold, .monitor = monitor, .fitted = fitted, .error = error};
    size_t around = tg_room(4, manifold->shape.size) + tg_room(4, manifold->tangent_size) +
                    tg_room(1, tg_frame_size(manifold));
    fitter->scratch = tg_scratch_new(&fitter->arena, tg_manifold_scratch(manifold) + around);
    return fitter->arena.failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}

tg_status tg_proceed(tg_fitter *fitter) {
    if (fitter->monitor.proceed && !fitter->monitor.proceed(fitter->monitor.context, fitter->progress))
        return TG_FAIL(fitter->error, TG_CANCELLED, "the fit was cancelled");
    return TG_OK;
}

static tg_status proceed(void *fitter) {
    return tg_proceed(fitter);
}

tg_watch tg_watch_of(tg_fitter *fitter) {
    return (tg_watch){proceed, fitter};
}

tg_status tg_fork(tg_branch *branch, tg_cut cut, tg_error *error) {
    tg_branch_clear(branch);
    *branch = (tg_branch){
        .cut = cut, .below = tg_allocate(1, sizeof *branch), .above = tg_allocate(1, sizeof *branch)};
    return branch->below && branch->above ? TG_OK : TG_OUT_OF_MEMORY(error);
}

void tg_branch_clear(tg_branch *branch) {
    tg_branch *children[] = {branch->below, branch->above};
    for (size_t i = 0; i < 2; i++) {
        if (children[i])
            tg_branch_clear(children[i]);
        free(children[i]);
    }
    tg_arena_free(&branch->arena);
    *branch = (tg_branch){0};
}
