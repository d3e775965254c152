#include "core/fit/fitter.h"

#include "core/bound/report.h"
#include "core/bound/validate.h"
#include "core/fit/join.h"
#include "core/fit/parallel.h"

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

static tg_status admit_row(tg_fitter *fitter, void *values, size_t row) {
    const tg_manifold *manifold = fitter->manifold;
    tg_repair repair;
    tg_status status = tg_admit(manifold, (double *)values + row * manifold->shape.size,
                                fitter->options->repair, &repair, fitter->scratch, fitter->error);
    TG_TRY(tg_within(status, fitter->error, "values[%zu]", row));
    tg_note_repair(&fitter->repairs, &repair, row);
    return tg_proceed(fitter);
}

tg_status tg_fitter_admit(tg_fitter *fitter, tg_samples *samples) {
    const tg_box *domain = &fitter->options->domain;
    for (size_t row = 0; row < samples->count; row++)
        tg_wrap_point(domain, samples->points + row * domain->inputs, samples->points + row * domain->inputs);
    TG_TRY(tg_rows_in_parallel(fitter, samples->count, admit_row, samples->values));
    fitter->fitted->repairs = fitter->repairs;
    return TG_OK;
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

static size_t count_leaves(const tg_branch *branch) {
    return branch->below ? count_leaves(branch->below) + count_leaves(branch->above) : 1;
}

static int64_t flatten(tg_branch *branch, tg_surrogate *surrogate, size_t *split_count) {
    if (!branch->below) {
        tg_arena_adopt(&surrogate->arena, &branch->arena);
        surrogate->patches[surrogate->patch_count] = branch->patch;
        return -1 - (int64_t)surrogate->patch_count++;
    }
    size_t index = (*split_count)++;
    int64_t below = flatten(branch->below, surrogate, split_count),
            above = flatten(branch->above, surrogate, split_count);
    surrogate->splits[index] = (tg_split){branch->cut, below, above};
    return (int64_t)index;
}

static tg_status validate(tg_fitter *fitter, const tg_samples *samples) {
    tg_surrogate *surrogate = &fitter->fitted->surrogate;
    tg_accuracy *accuracies = tg_arena_take(&fitter->arena, surrogate->patch_count, sizeof *accuracies);
    if (!accuracies)
        return TG_OUT_OF_MEMORY(fitter->error);
    for (size_t i = 0; i < surrogate->patch_count; i++)
        accuracies[i] = surrogate->patches[i].accuracy;
    TG_TRY(tg_validate(surrogate, &fitter->options->validation, samples, accuracies,
                       &fitter->fitted->warnings, tg_watch_of(fitter), fitter->error));
    for (size_t i = 0; i < surrogate->patch_count; i++)
        surrogate->patches[i].accuracy = accuracies[i];
    return TG_OK;
}

tg_status tg_fitter_finish(tg_fitter *fitter, tg_branch *root, const tg_samples *samples) {
    tg_fitted *fitted = fitter->fitted;
    tg_surrogate *surrogate = &fitted->surrogate;
    size_t leaves = count_leaves(root), split_count = 0;
    surrogate->patches = tg_arena_take(&surrogate->arena, leaves, sizeof(tg_patch));
    surrogate->splits = tg_arena_take(&surrogate->arena, leaves - 1, sizeof(tg_split));
    if (surrogate->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    flatten(root, surrogate, &split_count);
    TG_TRY(tg_surrogate_seal(surrogate, fitter->error));
    TG_TRY(tg_join_patches(fitter, surrogate, samples));
    if (fitter->options->validation.count > 0)
        TG_TRY(validate(fitter, samples));
    if (fitted->repairs.worst.relative > 1e-12 && fitted->repairs.worst.distance > 0)
        tg_warn(&fitted->warnings,
                "Values were moved to lie on the manifold. The largest correction, to sample %zu, was %.3g "
                "of its size.",
                fitted->repairs.index, fitted->repairs.worst.relative);
    tg_report report = tg_report_surrogate(surrogate, NULL);
    tg_report_warnings(&report, fitter->options->sampling, &fitted->warnings);
    double tolerance = fitter->options->tolerance;
    if (fitted->converged && tolerance > 0 && !fitted->cross_validation.rows &&
        !(report.bound <= tolerance)) {
        fitted->converged = false;
        tg_warn(&fitted->warnings, "The bound does not meet the tolerance of %.3g.", tolerance);
    }
    return TG_OK;
}
