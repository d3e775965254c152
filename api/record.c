#include "api/record.h"

#include "api/fields.h"
#include "api/limits.h"
#include "api/manifold_spec.h"
#include "api/text/json_write.h"
#include "core/cost.h"
#include "core/evaluate/reduced_output.h"

tg_status tg_record_open(tg_record *record, tg_text file, const tg_reference *reference,
                         size_t manifold_limit, tg_error *error) {
    *record = (tg_record){.reference = *reference, .label = tg_reference_label(reference)};
    TG_TRY(tg_open_surrogate_file(file, manifold_limit, &record->surrogate, &record->description, error));
    const tg_surrogate *surrogate = &record->surrogate;
    record->cost = tg_poly_cost(tg_dearest_poly(surrogate));
    tg_report report = tg_report_surrogate(surrogate, NULL);
    tg_put_tree(&record->bound_reply, tg_report_json(record, &report, &(tg_warnings){0}));
    return tg_buffer_status(&record->bound_reply, error);
}

static void free_reduced(tg_reduced *reduced) {
    if (reduced)
        tg_arena_free(&reduced->surrogate.arena);
    free(reduced);
}

void tg_record_close(tg_record *record) {
    free_reduced(record->reduced);
    tg_buffer_free(&record->bound_reply);
    tg_arena_free(&record->surrogate.arena);
}

/* Two threads may both make it; the first to finish is kept. */
tg_status tg_record_reduced(tg_record *record, const tg_reduced **reduced, tg_error *error) {
    if (!record->reduced) {
        tg_reduced *made = tg_allocate(1, sizeof *made), *none = NULL;
        tg_status status = made ? tg_reduce_output(&record->surrogate, &made->surrogate, &made->basis, error)
                                : TG_OUT_OF_MEMORY(error);
        if (status != TG_OK || !atomic_compare_exchange_strong(&record->reduced, &none, made))
            free_reduced(made);
        TG_TRY(status);
    }
    *reduced = record->reduced;
    return TG_OK;
}

tg_grid tg_record_grid(const tg_record *record) {
    const tg_surrogate *surrogate = &record->surrogate;
    tg_grid grid = {0};
    size_t kind = 0;
    tg_error ignored;
    if (surrogate->patch_count == 1 &&
        tg_read_count(tg_member(record->description, "kind"), 1, 2, &kind, &ignored) == TG_OK && kind > 0) {
        grid = (tg_grid){.inputs = surrogate->domain.inputs, .kind = (int)kind};
        memcpy(grid.nodes, surrogate->patches->poly.nodes, sizeof grid.nodes);
    }
    return grid;
}

static tg_sampling sampling_of(const tg_record *record) {
    char source[16] = "";
    tg_error ignored;
    tg_read_text(tg_member(record->description, "source"), source, sizeof source, &ignored);
    return strcmp(source, "data") == 0     ? TG_AS_GIVEN
           : tg_record_grid(record).inputs ? TG_ON_A_GRID
                                           : TG_WHERE_ASKED;
}

json_t *tg_report_json(const tg_record *record, const tg_report *report, tg_warnings *warnings) {
    const char *label = record ? record->label.text : NULL;
    tg_report_warnings(report, record ? sampling_of(record) : TG_ON_A_GRID, warnings);
    const tg_error_parts *parts = &report->parts;
    const tg_retraction *retraction = &report->retraction;
    json_t *reply =
        json_pack("{s:s*, s:o, s:s, s:o, s:o, s:o, s:o, s:o, s:o, s:{s:o, s:o, s:o, s:o}}", "surrogate",
                  label, "bound", tg_json_number(report->bound), "evidence",
                  tg_evidence_name(report->evidence), "epsilon", tg_json_number(report->epsilon), "sigma",
                  tg_json_number(report->sigma), "curvature", tg_json_number(report->curvature), "condition",
                  tg_json_number(report->condition), "theorem", tg_json_number(report->theorem),
                  "theorem_simplified", tg_json_number(report->theorem_simplified), "parts", "interpolation",
                  tg_json_number(report->evidence == TG_NO_EVIDENCE ? NAN : parts->interpolation),
                  "truncation", tg_json_number(parts->truncation), "rounding",
                  tg_json_number(parts->rounding), "input", tg_json_number(parts->input));
    if (record)
        tg_json_set(&reply, "lipschitz", tg_json_number(report->lipschitz));
    if (report->joining > 0)
        tg_json_set(&reply, "joining", tg_json_number(report->joining));
    if (report->tiling > 0)
        tg_json_set(&reply, "tiling", tg_json_number(report->tiling));
    if (retraction->lebesgue > 0 && !isnan(report->curvature))
        tg_json_set(&reply, "retraction",
                    json_pack("{s:o, s:o, s:o}", "eta", tg_json_number(retraction->eta), "zeta",
                              tg_json_number(retraction->zeta), "lebesgue",
                              tg_json_number(retraction->lebesgue)));
    if (report->measured.points > 0)
        tg_json_set(&reply, "measured",
                    json_pack("{s:I, s:o}", "points", (json_int_t)report->measured.points, "max",
                              tg_json_number(report->measured.distance)));
    tg_json_set(&reply, "warnings", tg_json_warnings(warnings));
    return reply;
}

json_t *tg_box_json(const tg_box *box) {
    json_t *list = json_array();
    for (size_t i = 0; i < box->inputs; i++)
        tg_json_append(&list, json_pack("[f, f]", box->low[i], box->high[i]));
    return list;
}

void tg_describe_poly(json_t **object, const tg_poly *poly) {
    json_t *ranks = tg_json_counts(poly->form == TG_SPARSE ? poly->nodes : poly->ranks, poly->inputs);
    tg_json_append(&ranks, json_integer((json_int_t)poly->width));
    tg_json_set(object, "form", json_string(tg_form_name(poly->form)));
    tg_json_set(object, "nodes", tg_json_counts(poly->nodes, poly->inputs));
    tg_json_set(object, "ranks", ranks);
}

const char *const tg_reported_facts[] = {
    "source",    "example", "samples",          "skipped",     "converged",
    "tolerance", "kind",    "compression",      "base_point",  "sample_error",
    "seed",      "repair",  "cross_validation", "inputs",      "metadata",
    "warnings",  "times",   "column_names",     "interpolate", NULL};

json_t *tg_describe(const tg_record *record) {
    const tg_surrogate *surrogate = &record->surrogate;
    const tg_poly *dearest = tg_dearest_poly(surrogate);
    size_t coefficients = 0;
    for (size_t i = 0; i < surrogate->patch_count; i++)
        coefficients += tg_poly_numbers(&surrogate->patches[i].poly);
    tg_report report = tg_report_surrogate(surrogate, NULL);
    json_t *reply = json_pack(
        "{s:o, s:s, s:o, s:o, s:I, s:I, s:I, s:o, s:s}", "manifold", tg_manifold_json(surrogate->manifold),
        "chart", surrogate->chart->name, "domain", tg_box_json(&surrogate->domain), "scales",
        tg_scales_json(&surrogate->domain), "value_size", (json_int_t)surrogate->manifold->shape.size,
        "patches", (json_int_t)surrogate->patch_count, "coefficients", (json_int_t)coefficients, "bound",
        tg_json_number(report.bound), "evidence", tg_evidence_name(report.evidence));
    tg_describe_poly(&reply, dearest);
    for (const char *const *name = tg_reported_facts; *name; name++) {
        json_t *fact = NULL;
        tg_error ignored;
        if (tg_read_tree(tg_member(record->description, *name), 8 * (size_t)TG_LARGEST_TREE, &fact,
                         &ignored) == TG_OK &&
            fact)
            tg_json_set(&reply, *name, fact);
    }
    return reply;
}
