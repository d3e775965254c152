#include "core/fit/finish.h"

#include "core/bound/report.h"
#include "core/bound/validate.h"
#include "core/fit/join.h"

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
