/* What a finished fit reports, in its job and in its surrogate's file. */
#include "api/euler_ranges.h"
#include "api/fields.h"
#include "api/fit/request.h"
#include "api/fit/value_columns.h"
#include "core/evaluate/prepare.h"

static json_t *cross_validation_json(const tg_cross_validation *summary, const tg_sample_set *set) {
    json_t *worst = json_array();
    for (size_t i = 0; i < summary->worst_count; i++) {
        size_t row = summary->worst_rows[i];
        if (row >= set->fitted.count)
            continue;
        tg_json_append(&worst, json_pack("{s:I, s:o, s:o}", "row", (json_int_t)tg_original_row(set, row), "x",
                                         tg_json_numbers(set->fitted.points + row * set->inputs, set->inputs),
                                         "error", tg_json_number(summary->worst_errors[i])));
    }
    return json_pack("{s:o, s:o, s:o, s:o, s:o}", "rms", tg_json_number(summary->rms), "max",
                     tg_json_number(summary->max), "percentile_99", tg_json_number(summary->percentile_99),
                     "noise", tg_json_number(summary->noise), "worst_rows", worst);
}

static json_t *outcome_json(const tg_fit_request *request, const tg_fitted *fitted,
                            const tg_sample_set *set) {
    tg_warnings warnings = fitted->warnings;
    json_t *names = NULL;
    tg_error ignored;
    for (tg_json item = {0}; request->file_warnings.at && tg_json_next(request->file_warnings, &item);) {
        char text[TG_WARNING_SIZE];
        if (tg_read_text(item, text, sizeof text, &ignored) == TG_OK)
            tg_warn(&warnings, "%s", text);
    }
    tg_read_tree(tg_member(request->column_names, "values"), SIZE_MAX, &names, &ignored);
    tg_warn_of_value_columns(request->options.manifold, names, &warnings);
    json_decref(names);
    tg_settle_euler_ranges(request->options.manifold, &set->fitted, &warnings);
    if (set->dropped_count > 0)
        tg_warn(&warnings, "%zu invalid rows were skipped; the first is row %.0f, counting from 0.",
                set->dropped_count, set->dropped[0]);
    json_t *outcome =
        json_pack("{s:b, s:o, s:I, s:{s:f, s:o, s:I}}", "converged", fitted->converged, "warnings",
                  tg_json_warnings(&warnings), "skipped", (json_int_t)set->dropped_count, "repair", "allowed",
                  request->options.repair, "largest", tg_json_number(fitted->repairs.worst.relative),
                  "sample", (json_int_t)tg_original_row(set, fitted->repairs.index));
    if (fitted->cross_validation.rows > 0)
        tg_json_set(&outcome, "cross_validation", cross_validation_json(&fitted->cross_validation, set));
    return outcome;
}

static void set_from_text(json_t **object, tg_json json) {
    json_t *tree = NULL;
    tg_error ignored;
    if (json.at) {
        tg_read_tree(json, SIZE_MAX, &tree, &ignored);
        tg_json_set(object, json.name, tree);
    }
}

/* The choices that a fit `from` this one keeps. Those that the fit made by itself are made anew. */
static json_t *given_json(const tg_fit_request *request) {
    json_t *given = json_object();
    set_from_text(&given, request->compression);
    set_from_text(&given, request->base_point);
    if (request->options.has_scales)
        tg_json_set(&given, "scales", tg_scales_json(&request->options.domain));
    return given;
}

/* As a reader of the file will give it. */
static tg_report report_as_served(const tg_surrogate *surrogate, double tolerance, tg_buffer *outcome) {
    tg_accuracy *accuracies = tg_allocate(surrogate->patch_count, sizeof *accuracies);
    outcome->failed = outcome->failed || !accuracies;
    for (size_t i = 0; accuracies && i < surrogate->patch_count; i++)
        accuracies[i] = surrogate->patches[i].accuracy;
    if (accuracies)
        tg_allow_for_tiles(surrogate, false, tolerance, accuracies);
    tg_report report = tg_report_surrogate(surrogate, accuracies);
    free(accuracies);
    return report;
}

void tg_put_fitted(tg_buffer *file, tg_buffer *outcome, const tg_fit_request *request,
                   const tg_fitted *fitted, const tg_sample_set *set) {
    const tg_fit_options *options = &request->options;
    tg_method method = options->compression.method;
    json_t *description = outcome_json(request, fitted, set), *facts = outcome_json(request, fitted, set);
    tg_json_set(&description, "source", json_string(tg_source_names[request->source]));
    tg_json_set(&description, "samples", json_integer((json_int_t)set->fitted.count));
    tg_json_set(&description, "compression",
                json_pack("{s:s}", "method", tg_method_names[method == TG_FASTEST ? TG_STHOSVD : method]));
    tg_json_set(
        &description, "base_point",
        json_string(options->base_rule == TG_BASE_GIVEN ? "given" : tg_base_rule_names[options->base_rule]));
    tg_json_set(&description, "sample_error", json_real(options->sample_error));
    tg_json_set(&description, "seed",
                options->seed >> 63 ? json_real((double)options->seed)
                                    : json_integer((json_int_t)options->seed));
    if (request->source == TG_EXAMPLE)
        tg_json_set(&description, "example", json_string(tg_example_names[request->example]));
    if (options->tolerance > 0)
        tg_json_set(&description, "tolerance", json_real(options->tolerance));
    if (options->interpolates)
        tg_json_set(&description, "interpolate", json_true());
    if (fitted->grid.inputs)
        tg_json_set(&description, "kind", json_integer(fitted->grid.kind));
    tg_json_set(&description, "given", given_json(request));
    tg_json_set(&description, "metadata", json_object());
    set_from_text(&description, request->inputs);
    set_from_text(&description, request->times);
    set_from_text(&description, request->column_names);
    set_from_text(&description, request->metadata);
    tg_put_surrogate_file(file, &fitted->surrogate, description);

    tg_report report = report_as_served(&fitted->surrogate, options->tolerance, outcome);
    tg_json_set(&facts, "bound", tg_json_number(report.bound));
    tg_json_set(&facts, "evidence", json_string(tg_evidence_name(report.evidence)));
    tg_json_set(&facts, "patches", json_integer((json_int_t)fitted->surrogate.patch_count));
    const tg_box *domain = &fitted->surrogate.domain;
    tg_json_set(&facts, "scales", tg_scales_json(domain));
    tg_json_set(&facts, "chose_scales",
                json_boolean(memcmp(domain->scales, options->domain.scales, domain->inputs) != 0));
    tg_put_tree(outcome, facts);
}
