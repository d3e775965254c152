#include "api/library/opened.h"

#include <pthread.h>
#include <stdio.h>

#include "api/files/disk.h"
#include "api/version.h"
#include "core/evaluate/evaluate.h"
#include "core/evaluate/motion.h"
#include "core/evaluate/prepare.h"

struct tangent_workspace {
    const tg_tiles *value_tiles;
    bool has_one_bound; /* at every point of those tiles */
    double bound;
    const tangent_surrogate *owner;
    const tg_surrogate *surrogate;
    tg_arena arena;
    tg_scratch scratch;
};

const char *tangent_version(void) {
    return TG_VERSION;
}

static void choose_kernels(void) {
    tg_choose_kernels(NULL);
}

void tg_prepare_library(void) {
    static pthread_once_t kernels_are_chosen = PTHREAD_ONCE_INIT;
    pthread_once(&kernels_are_chosen, choose_kernels);
}

static tangent_surrogate *fail(const tg_error *error, char *message, size_t message_size) {
    if (message)
        snprintf(message, message_size, "%s", error->message);
    return NULL;
}

tangent_surrogate *tangent_open_memory(const void *bytes, size_t size, char *message, size_t message_size) {
    tg_prepare_library();
    tg_error error;
    tangent_surrogate *opened = tg_allocate(1, sizeof *opened);
    tg_status status = opened ? tg_record_open(&opened->record, (tg_text){bytes, (const char *)bytes + size},
                                               &(tg_reference){TG_OPENED_NAME}, INT32_MAX, &error)
                              : TG_OUT_OF_MEMORY(&error);
    if (status == TG_OK)
        status = tg_prepare_surrogate(&opened->record.surrogate, &error);
    if (status != TG_OK) {
        tangent_close(opened);
        return fail(&error, message, message_size);
    }
    opened->report = tg_report_surrogate(&opened->record.surrogate, NULL);
    for (tg_axes axes = TG_BODY; axes <= TG_WORLD; axes++)
        if (tg_velocity_size(opened->record.surrogate.manifold, axes, &opened->velocity_sizes[axes],
                             &error) != TG_OK)
            opened->velocity_sizes[axes] = 0;
    return opened;
}

tangent_surrogate *tangent_open(const char *path, char *message, size_t message_size) {
    tg_error error;
    tg_buffer file = {0};
    tangent_surrogate *opened = tg_read_disk_file(path, &file, &error) == TG_OK
                                    ? tangent_open_memory(file.data, file.size, message, message_size)
                                    : fail(&error, message, message_size);
    tg_buffer_free(&file);
    return opened;
}

void tangent_close(tangent_surrogate *surrogate) {
    if (surrogate)
        tg_record_close(&surrogate->record);
    free(surrogate);
}

size_t tangent_input_size(const tangent_surrogate *surrogate) {
    return surrogate->record.surrogate.domain.inputs;
}

size_t tangent_value_size(const tangent_surrogate *surrogate) {
    return surrogate->record.surrogate.manifold->shape.size;
}

void tangent_domain(const tangent_surrogate *surrogate, double *low, double *high) {
    const tg_box *domain = &surrogate->record.surrogate.domain;
    tg_copy(low, domain->low, domain->inputs);
    tg_copy(high, domain->high, domain->inputs);
}

double tangent_bound(const tangent_surrogate *surrogate) {
    return surrogate->report.bound;
}

const char *tangent_evidence(const tangent_surrogate *surrogate) {
    return tg_evidence_name(surrogate->report.evidence);
}

tangent_workspace *tangent_workspace_new(const tangent_surrogate *surrogate) {
    tangent_workspace *workspace = tg_allocate(1, sizeof *workspace);
    if (!workspace)
        return NULL;
    workspace->owner = surrogate;
    workspace->surrogate = &surrogate->record.surrogate;
    const tg_patch *patch = workspace->surrogate->patches;
    workspace->value_tiles = workspace->surrogate->value_tiles;
    workspace->has_one_bound = !patch->spread;
    workspace->bound = tg_bound_by_epsilon(&patch->bound_rule, 1);
    workspace->scratch =
        tg_scratch_new(&workspace->arena, tg_max(tg_table_scratch(workspace->surrogate, SIZE_MAX, true),
                                                 tg_motion_scratch(workspace->surrogate)));
    if (workspace->scratch.next)
        return workspace;
    free(workspace);
    return NULL;
}

void tangent_workspace_free(tangent_workspace *workspace) {
    if (workspace)
        tg_arena_free(&workspace->arena);
    free(workspace);
}

static int evaluate(tangent_workspace *workspace, const double *x, const tg_results *results) {
    if (!tg_is_inside(&workspace->surrogate->domain, x))
        return TANGENT_OUTSIDE;
    tg_evaluate(workspace->surrogate, x, results, workspace->scratch);
    return TANGENT_OK;
}

_Static_assert(TANGENT_OK == 0 && TANGENT_OUTSIDE == 1, "what tiles give is passed on as it is");

/* By itself, so that the straight paths need no stack. */
__attribute__((noinline)) static int answer(tangent_workspace *workspace, const double *x, double *value,
                                            double *jacobian, double *bound) {
    return evaluate(workspace, x, &(tg_results){.value = value, .jacobian = jacobian, .bound = bound});
}

int tangent_evaluate(tangent_workspace *workspace, const double *x, double *value) {
    const tg_tiles *tiles = workspace->value_tiles;
    return tiles ? tiles->kernels.value(tiles, x, value) : answer(workspace, x, value, NULL, NULL);
}

int tangent_answer(tangent_workspace *workspace, const double *x, double *value, double *jacobian,
                   double *bound) {
    const tg_tiles *tiles = workspace->value_tiles;
    if (!value || !tiles || (bound && !workspace->has_one_bound))
        return answer(workspace, x, value, jacobian, bound);
    if (bound) {
        if (__builtin_expect(tiles->kernels.with_bound && !jacobian, 1))
            return tiles->kernels.with_bound(tiles, x, value, bound, workspace->bound);
        size_t i = tiles->inputs;
        do {
            if (!tg_is_on_axis(&tiles->grid, i - 1, x[i - 1]))
                return TANGENT_OUTSIDE;
        } while (--i);
        *bound = workspace->bound;
    }
    return tg_evaluate_tiles(tiles, x, value, jacobian);
}

int tangent_answer_batch(tangent_workspace *workspace, size_t count, const double *points, double *values,
                         double *jacobians, double *bounds) {
    const tg_surrogate *surrogate = workspace->surrogate;
    size_t size = surrogate->manifold->shape.size;
    if (!tg_are_inside(surrogate, count, points))
        return TANGENT_OUTSIDE;
    tg_evaluate_table(surrogate, count, points,
                      &(tg_result_table){values, jacobians, bounds, size, surrogate->domain.inputs * size, 1},
                      workspace->scratch);
    return TANGENT_OK;
}

int tangent_evaluate_batch(tangent_workspace *workspace, size_t count, const double *points, double *values) {
    return tangent_answer_batch(workspace, count, points, values, NULL, NULL);
}

int tangent_jacobian(tangent_workspace *workspace, const double *x, double *jacobian) {
    return answer(workspace, x, NULL, jacobian, NULL);
}

int tangent_bound_at(tangent_workspace *workspace, const double *x, double *bound) {
    return answer(workspace, x, NULL, NULL, bound);
}

_Static_assert((int)TANGENT_BODY == TG_BODY && (int)TANGENT_WORLD == TG_WORLD,
               "the axes are passed on as they are");

size_t tangent_velocity_size(const tangent_surrogate *surrogate, int axes) {
    return axes == TANGENT_BODY || axes == TANGENT_WORLD ? surrogate->velocity_sizes[axes] : 0;
}

int tangent_velocity(tangent_workspace *workspace, const double *x, int axes, double *velocity) {
    size_t size = tangent_velocity_size(workspace->owner, axes);
    if (size == 0)
        return TANGENT_NO_VELOCITY;
    if (!tg_is_inside(&workspace->surrogate->domain, x))
        return TANGENT_OUTSIDE;
    tg_evaluate_velocity(workspace->surrogate, x, (tg_axes)axes, size, velocity, workspace->scratch);
    return TANGENT_OK;
}

/* Outside the domain, but on each input's scale. */
static bool is_beyond(const tg_box *domain, const double *x) {
    for (size_t i = 0; i < domain->inputs; i++)
        if (!isfinite(x[i]) || (domain->scales[i] == TG_LOG && x[i] <= 0))
            return false;
    return !tg_is_inside(domain, x);
}

int tangent_continue(tangent_workspace *workspace, const double *x, double *value, double *jacobian) {
    if (!is_beyond(&workspace->surrogate->domain, x))
        return evaluate(workspace, x, &(tg_results){.value = value, .jacobian = jacobian});
    tg_error error;
    tg_status status = tg_continue(workspace->surrogate, x, value, jacobian, workspace->scratch, &error);
    return status == TG_OK ? TANGENT_OK : TANGENT_NO_PATH;
}

int tangent_continue_velocity(tangent_workspace *workspace, const double *x, int axes, double *velocity) {
    size_t size = tangent_velocity_size(workspace->owner, axes);
    if (size == 0 || !is_beyond(&workspace->surrogate->domain, x))
        return tangent_velocity(workspace, x, axes, velocity);
    tg_error error;
    tg_status status = tg_continue_velocity(workspace->surrogate, x, (tg_axes)axes, size, velocity,
                                            workspace->scratch, &error);
    return status == TG_OK ? TANGENT_OK : TANGENT_NO_PATH;
}
