#include "api/dates.h"
#include "api/fields.h"
#include "api/routes/routes.h"
#include "core/bound/extent.h"
#include "core/bound/formulas.h"
#include "core/bound/pull.h"
#include "core/bound/validate.h"
#include "core/evaluate/overlap.h"

#define BOUND_FIELDS(X) \
    X(surrogate)        \
    X(x) X(validation) X(epsilon) X(analytic) X(sigma) X(curvature) X(retraction) X(nodes) X(target)
TG_FIELDS(bound_fields, BOUND_FIELDS);

#define ANALYTIC_FIELDS(X) X(rho) X(magnitude) X(sample_error)
TG_FIELDS(analytic_fields, ANALYTIC_FIELDS);

#define RETRACTION_FIELDS(X) X(eta) X(zeta) X(lebesgue)
TG_FIELDS(retraction_fields, RETRACTION_FIELDS);

static tg_status read_required(tg_json json, tg_sign sign, double *number, tg_error *error) {
    TG_TRY(tg_require(json, error));
    return tg_read_number(json, sign, number, error);
}

/* A number for each input, or one for all; each above `least`, or with `may_equal` not below it. */
static tg_status read_for_inputs(tg_json json, size_t inputs, double least, bool may_equal, double *numbers,
                                 tg_error *error) {
    tg_shape shape = tg_array_shape(tg_is_list(json) ? inputs : 0, 0, 0);
    TG_TRY(tg_require(json, error));
    TG_TRY(tg_read_shaped(json, &shape, numbers, error));
    for (size_t i = 0; i < inputs; i++) {
        numbers[i] = numbers[shape.rank ? i : 0];
        if (numbers[i] < least || (numbers[i] == least && !may_equal))
            return tg_within(TG_FAIL(error, TG_INVALID, "expected a number %s %g, found %g",
                                     may_equal ? "of at least" : "above", least, numbers[i]),
                             error, shape.rank ? "%s[%zu]" : "%s", json.name, i);
    }
    return TG_OK;
}

/* The a priori interpolation error, and the caller's `sample_error`. */
static tg_status read_analytic(tg_json json, const tg_grid *grid, tg_error_parts *parts, double *sample_error,
                               tg_error *error) {
    analytic_fields fields = {0};
    double rho[TG_MAX_INPUTS], magnitude[TG_MAX_INPUTS];
    TG_TRY(tg_read_fields(json, analytic_fields_names, &fields, error));
    TG_TRY(tg_within(read_for_inputs(fields.rho, grid->inputs, 1, false, rho, error), error, "analytic"));
    TG_TRY(tg_within(read_for_inputs(fields.magnitude, grid->inputs, 0, true, magnitude, error), error,
                     "analytic"));
    TG_TRY(tg_within(tg_read_number(fields.sample_error, TG_NOT_NEGATIVE, sample_error, error), error,
                     "analytic"));
    parts->interpolation = tg_analytic_error(rho, magnitude, grid->nodes, grid->inputs);
    return TG_OK;
}

/* The number of inputs is that of whichever field is a list. */
static tg_status read_analytic_alone(const bound_fields *fields, tg_error_parts *parts, tg_error *error) {
    const tg_json lists[] = {tg_member(fields->analytic, "magnitude"), tg_member(fields->analytic, "rho"),
                             fields->nodes};
    tg_grid grid = {.inputs = 1};
    for (size_t i = 0; i < TG_COUNT(lists); i++)
        grid.inputs = tg_is_list(lists[i]) ? tg_json_length(lists[i]) : grid.inputs;
    if (grid.inputs == 0 || grid.inputs > TG_MAX_INPUTS)
        return TG_FAIL_AT(error, TG_INVALID, "analytic", "there are %zu inputs; it takes from 1 to %d",
                          grid.inputs, TG_MAX_INPUTS);
    TG_TRY(tg_require(fields->nodes, error));
    TG_TRY(tg_read_counts(fields->nodes, grid.inputs, 1, INT32_MAX, grid.nodes, error));
    TG_TRY(read_analytic(fields->analytic, &grid, parts, &parts->input, error));
    parts->input *= parts->input > 0 ? tg_lebesgue(grid.nodes, grid.inputs) : 1;
    return TG_OK;
}

static tg_status read_retraction(tg_json json, tg_retraction *retraction, tg_error *error) {
    retraction_fields fields = {0};
    if (!json.at)
        return TG_OK;
    TG_TRY(tg_read_fields(json, retraction_fields_names, &fields, error));
    TG_TRY(
        tg_within(read_required(fields.eta, TG_NOT_NEGATIVE, &retraction->eta, error), error, "retraction"));
    TG_TRY(tg_within(read_required(fields.zeta, TG_NOT_NEGATIVE, &retraction->zeta, error), error,
                     "retraction"));
    return tg_within(read_required(fields.lebesgue, TG_POSITIVE, &retraction->lebesgue, error), error,
                     "retraction");
}

static tg_status read_target(tg_json json, double sigma, double curvature, const tg_retraction *retraction,
                             double *epsilon, tg_error *error) {
    double target = 0;
    TG_TRY(tg_read_number(json, TG_POSITIVE, &target, error));
    *epsilon = target < retraction->zeta ? -1
                                         : tg_epsilon_for(target - retraction->zeta, sigma, curvature) -
                                               retraction->lebesgue * retraction->eta;
    return *epsilon >= 0
               ? TG_OK
               : TG_FAIL_AT(error, TG_INVALID, "target",
                            "the retraction alone exceeds the target of %g, whatever epsilon is", target);
}

/* Refuses all but the first that is given. */
static tg_status choose_one(tg_json a, tg_json b, tg_json c, tg_error *error) {
    tg_json first = a.at ? a : b, second = a.at && b.at ? b : first.at ? c : (tg_json){0};
    return second.at ? TG_FAIL_AT(error, TG_INVALID, second.name, "give `%s` or `%s`, not both", first.name,
                                  second.name)
                     : TG_OK;
}

static tg_status answer_formulas(tg_call *call, const bound_fields *fields) {
    tg_error *error = &call->error;
    if (!fields->epsilon.at && !fields->analytic.at && !fields->target.at)
        return TG_FAIL_AT(
            error, TG_MISSING_FIELD, fields->sigma.at ? "epsilon" : "surrogate",
            "give `surrogate`; or `sigma` and `curvature` with one of `epsilon`, `analytic` and `target`");
    TG_TRY(choose_one(fields->epsilon, fields->analytic, fields->target, error));
    TG_TRY(tg_refuse(fields->x.at ? fields->x : fields->validation, "needs a `surrogate`", error));
    if (!fields->analytic.at)
        TG_TRY(tg_refuse(fields->nodes, "goes with `analytic`", error));
    double sigma = 0, curvature = 0;
    tg_error_parts parts = {0};
    tg_retraction retraction = {0};
    TG_TRY(read_required(fields->sigma, TG_NOT_NEGATIVE, &sigma, error));
    TG_TRY(read_required(fields->curvature, TG_ANY_SIGN, &curvature, error));
    TG_TRY(read_retraction(fields->retraction, &retraction, error));
    TG_TRY(tg_read_number(fields->epsilon, TG_NOT_NEGATIVE, &parts.interpolation, error));
    if (fields->analytic.at)
        TG_TRY(read_analytic_alone(fields, &parts, error));
    if (fields->target.at)
        TG_TRY(read_target(fields->target, sigma, curvature, &retraction, &parts.interpolation, error));
    tg_report report = tg_report_formulas(fields->analytic.at ? TG_ANALYTIC : TG_GIVEN, &parts, sigma,
                                          curvature, &retraction);
    return tg_reply_with(call, tg_report_json(NULL, &report, &(tg_warnings){0}));
}

/* The points that the surrogate has seen: its samples, or for an import the nodes of its grid. */
static tg_status find_fitted_points(tg_call *call, const tg_record *record, tg_buffer *file,
                                    tg_samples *fitted) {
    const tg_box *domain = &record->surrogate.domain;
    tg_grid grid = tg_record_grid(record);
    if (grid.inputs && tg_grid_size(&grid) <= call->limits->samples) {
        *fitted = (tg_samples){tg_grid_size(&grid),
                               tg_doubles(&call->arena, tg_grid_size(&grid) * grid.inputs), NULL};
        for (size_t i = 0; fitted->points && i < fitted->count; i++)
            tg_grid_point(&grid, domain, i, fitted->points + i * grid.inputs);
        return fitted->points ? TG_OK : TG_OUT_OF_MEMORY(&call->error);
    }
    tg_sample_set set = {.inputs = domain->inputs, .value_size = record->surrogate.manifold->shape.size};
    TG_TRY(call->catalogue->load_samples(call, record, file));
    if (file->size > 0)
        TG_TRY(tg_open_samples_file(file, &set, &call->error));
    *fitted = set.fitted;
    return TG_OK;
}

static tg_status validate(tg_call *call, tg_json json, const tg_record *record, tg_accuracy *accuracies,
                          tg_warnings *warnings) {
    const tg_surrogate *surrogate = &record->surrogate;
    tg_samples given = {0}, admitted, fitted;
    TG_TRY(tg_read_validation(&call->arena, json, surrogate->manifold, &surrogate->domain, TG_DEFAULT_REPAIR,
                              &given, &call->error));
    TG_TRY(tg_admitted_copy(&call->arena, surrogate->manifold, &given, TG_DEFAULT_REPAIR, &admitted,
                            &call->error));
    for (size_t i = 0; i < surrogate->patch_count; i++)
        accuracies[i].measured = (tg_measured){0};
    accuracies->grid_kind = tg_record_grid(record).kind;
    tg_buffer file = {0};
    tg_status status = find_fitted_points(call, record, &file, &fitted);
    if (status == TG_OK)
        status =
            tg_validate(surrogate, &admitted, &fitted, accuracies, warnings, (tg_watch){0}, &call->error);
    tg_buffer_free(&file);
    return status;
}

/* The samples' tangents are the polynomial's values on its grid, to within what compression dropped. */
static tg_status add_sample_error(tg_call *call, const tg_surrogate *surrogate, const tg_grid *grid,
                                  double sample_error, tg_error_parts *parts) {
    const tg_poly *poly = &surrogate->patches->poly;
    if (tg_grid_size(grid) > call->limits->samples)
        return TG_FAIL_AT(&call->error, TG_TOO_LARGE, "analytic.sample_error",
                          "needs the grid's %zu samples, and the limit on samples is %zu", tg_grid_size(grid),
                          call->limits->samples);
    tg_tensor coefficients = tg_poly_expand(&call->arena, poly);
    tg_tensor values = tg_to_values(&call->arena, &coefficients, grid, (tg_watch){0});
    if (!values.x)
        return TG_OUT_OF_MEMORY(&call->error);
    tg_chart_at chart = tg_patch_chart(surrogate, surrogate->patches);
    double stretch =
        tg_pull_stretch(&chart, tg_view(values.x, tg_grid_size(grid), poly->width),
                        tg_view(poly->basis, poly->width, poly->outputs), sample_error + parts->truncation);
    parts->input += sample_error * stretch * tg_lebesgue(grid->nodes, grid->inputs);
    return TG_OK;
}

/* Replaces what the fit found by what the caller knows. */
static tg_status take_callers_word(tg_call *call, const bound_fields *fields, const tg_record *record,
                                   tg_accuracy *accuracies, tg_warnings *warnings) {
    const tg_surrogate *surrogate = &record->surrogate;
    tg_grid grid = tg_record_grid(record);
    tg_error_parts parts = fields->analytic.at ? accuracies->parts : (tg_error_parts){0};
    if (!grid.inputs)
        TG_TRY(tg_refuse(fields->analytic, "holds only for a fit of one patch on a Chebyshev grid",
                         &call->error));
    if (surrogate->wraps)
        TG_TRY(tg_refuse(fields->analytic,
                         "takes Bernstein ellipses, which do not describe a periodic input; give `epsilon` "
                         "or `validation`",
                         &call->error));
    double sample_error = 0;
    TG_TRY(fields->analytic.at
               ? read_analytic(fields->analytic, &grid, &parts, &sample_error, &call->error)
               : tg_read_number(fields->epsilon, TG_NOT_NEGATIVE, &parts.interpolation, &call->error));
    if (sample_error > 0)
        TG_TRY(add_sample_error(call, surrogate, &grid, sample_error, &parts));
    for (size_t i = 0; i < surrogate->patch_count; i++) {
        tg_chart_at chart = tg_patch_chart(surrogate, &surrogate->patches[i]);
        if (accuracies[i].is_torn) /* The caller's figures describe another function than these tangents. */
            continue;
        if (accuracies[i].evidence == TG_NO_EVIDENCE && !grid.inputs)
            tg_warn(warnings,
                    "The fit has no bound of its own in part of the domain. If the function leaves a patch's "
                    "chart there, its tangents jump, and no small `epsilon` is true.");
        accuracies[i].evidence = fields->analytic.at ? TG_ANALYTIC : TG_GIVEN;
        accuracies[i].parts = parts;
        accuracies[i].spread = 1;
        accuracies[i].tiling = fields->analytic.at ? accuracies[i].tiling : 0;
        if (fields->x.at) /* The point has its own figures. */
            accuracies[i].extent.lipschitz = INFINITY;
        else
            TG_TRY(tg_update_extent(&chart, &surrogate->patches[i].poly, &accuracies[i], (tg_watch){0},
                                    &call->error));
    }
    return TG_OK;
}

static tg_status report_at(tg_call *call, tg_json json, const tg_surrogate *surrogate,
                           const tg_accuracy *accuracies, tg_report *report) {
    double x[TG_MAX_INPUTS];
    tg_shape point = tg_array_shape(surrogate->domain.inputs, 0, 0);
    TG_TRY(tg_read_shaped(json, &point, x, &call->error));
    TG_TRY(tg_within(tg_check_inside(&surrogate->domain, x, &call->error), &call->error, "x"));
    tg_wrap_point(&surrogate->domain, x, x);
    tg_scratch scratch = tg_scratch_new(&call->arena, surrogate->scratch_size);
    if (!scratch.next)
        return TG_OUT_OF_MEMORY(&call->error);
    *report = tg_blend_report(surrogate, accuracies, tg_root(surrogate), x, scratch);
    if (!accuracies) /* As /evaluate has it, to the last bit. */
        report->bound = tg_blend_bound(surrogate, tg_root(surrogate), x, scratch);
    return TG_OK;
}

static tg_status revise(tg_call *call, const bound_fields *fields, const tg_record *record,
                        tg_accuracy **accuracies, tg_warnings *warnings) {
    const tg_surrogate *surrogate = &record->surrogate;
    if (!(*accuracies = tg_arena_take(&call->arena, surrogate->patch_count, sizeof **accuracies)))
        return TG_OUT_OF_MEMORY(&call->error);
    for (size_t i = 0; i < surrogate->patch_count; i++)
        (*accuracies)[i] = surrogate->patches[i].accuracy;
    return fields->validation.at ? validate(call, fields->validation, record, *accuracies, warnings)
                                 : take_callers_word(call, fields, record, *accuracies, warnings);
}

static tg_status answer_surrogate(tg_call *call, bound_fields *fields) {
    const tg_json foreign[] = {fields->sigma, fields->curvature, fields->retraction, fields->nodes,
                               fields->target};
    for (size_t i = 0; i < TG_COUNT(foreign); i++)
        TG_TRY(tg_refuse(foreign[i], "is for the formulas alone, and does not go with `surrogate`",
                         &call->error));
    TG_TRY(choose_one(fields->validation, fields->epsilon, fields->analytic, &call->error));
    tg_record *record;
    TG_TRY(tg_find_field(call, fields->surrogate, &record));
    bool revised = fields->validation.at || fields->epsilon.at || fields->analytic.at;
    if (!revised && !fields->x.at) {
        tg_put_bytes(&call->reply, record->bound_reply.data, record->bound_reply.size);
        return TG_OK;
    }
    if (tg_is_heavy(call, record, revised ? SIZE_MAX : 1, 0))
        return TG_DEFERRED;
    size_t inputs = record->surrogate.domain.inputs;
    TG_TRY(
        tg_take_dates_for(record->description, inputs, &call->arena, &fields->x, TG_ONE_POINT, &call->error));
    TG_TRY(tg_take_dates_for(record->description, inputs, &call->arena, &fields->validation, TG_SAMPLES,
                             &call->error));
    tg_warnings warnings = {0};
    tg_accuracy *accuracies = NULL;
    tg_report report;
    if (revised)
        TG_TRY(revise(call, fields, record, &accuracies, &warnings));
    if (fields->x.at)
        TG_TRY(tg_tell_dates(report_at(call, fields->x, &record->surrogate, accuracies, &report),
                             record->description, &record->surrogate.domain, &call->error));
    else
        report = tg_report_surrogate(&record->surrogate, accuracies);
    return tg_reply_with(call, tg_report_json(record, &report, &warnings));
}

tg_status tg_answer_bound(tg_call *call) {
    bound_fields fields = {0};
    TG_TRY(tg_read_query(call, bound_fields_names, &fields));
    TG_TRY(tg_read_body(call, bound_fields_names, &fields));
    return fields.surrogate.at ? answer_surrogate(call, &fields) : answer_formulas(call, &fields);
}
