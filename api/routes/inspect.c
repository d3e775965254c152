/* What lies inside one surrogate: its patches, basis and spectra. */
#include "api/routes/page.h"
#include "api/routes/routes.h"
#include "core/poly/spectra.h"

static void put_opening(tg_call *call, const char *key) {
    tg_put_format(&call->reply, "{\"surrogate\":\"%s\",\"%s\":", call->surrogate, key);
}

tg_status tg_answer_patches(tg_call *call) {
    tg_record *record;
    size_t first, end;
    TG_TRY(tg_find_subject(call, &record));
    const tg_surrogate *surrogate = &record->surrogate;
    TG_TRY(tg_read_range(call, surrogate->patch_count, &first, &end));
    TG_TRY(tg_check_reply(call, tg_times(end - first, surrogate->manifold->shape.size + 20)));
    tg_buffer *out = &call->reply;
    put_opening(call, "patches");
    tg_put(out, "[");
    for (size_t i = first; i < end && !out->failed; i++) {
        const tg_patch *patch = &surrogate->patches[i];
        tg_report report = tg_report_patch(surrogate->chart, &patch->accuracy);
        tg_box cell = tg_patch_cell(surrogate, i);
        json_t *facts =
            json_pack("{s:I, s:o, s:o, s:o, s:s, s:o, s:o}", "index", (json_int_t)i, "box",
                      tg_box_json(&cell), "reach", tg_box_json(&patch->box), "bound",
                      tg_json_number(report.bound), "evidence", tg_evidence_name(report.evidence), "epsilon",
                      tg_json_number(report.epsilon), "sigma", tg_json_number(report.sigma));
        tg_describe_poly(&facts, &patch->poly);
        tg_put(out, i > first ? "," : "");
        tg_put_open_object(out, facts);
        tg_put(out, ",\"base_point\":");
        tg_put_shaped(out, &surrogate->manifold->shape, patch->frame);
        tg_put(out, "}");
    }
    tg_put(out, "]");
    tg_put_next_index(out, end, surrogate->patch_count);
    return TG_OK;
}

tg_status tg_answer_basis(tg_call *call) {
    tg_record *record;
    const tg_reduced *reduced;
    TG_TRY(tg_find_subject(call, &record));
    TG_TRY(tg_record_reduced(record, &reduced, &call->error));
    tg_matrix basis = reduced->basis;
    TG_TRY(tg_check_reply(call, tg_entries(basis)));
    if (call->accepted == TG_NPY)
        return tg_reply_with_npy(call, basis.x, basis.rows, basis.columns);
    tg_shape shape = tg_array_shape(basis.rows, basis.columns, 0);
    put_opening(call, "basis");
    tg_put_shaped(&call->reply, &shape, basis.x);
    tg_put(&call->reply, "}");
    return TG_OK;
}

#define SPECTRA_FIELDS(X) X(patch)
TG_FIELDS(spectra_fields, SPECTRA_FIELDS);

tg_status tg_answer_spectra(tg_call *call) {
    spectra_fields fields = {0};
    tg_record *record;
    size_t index = 0;
    tg_spectra spectra;
    TG_TRY(tg_read_query(call, spectra_fields_names, &fields));
    TG_TRY(tg_find_subject(call, &record));
    TG_TRY(tg_read_count(fields.patch, 0, record->surrogate.patch_count - 1, &index, &call->error));
    const tg_poly *poly = &record->surrogate.patches[index].poly;
    TG_TRY(tg_find_spectra(&call->arena, poly, &spectra, &call->error));
    json_t *decay = json_array();
    for (size_t i = 0; i < poly->inputs; i++)
        tg_json_append(&decay, tg_json_numbers(spectra.decay[i], spectra.lengths[i]));
    return tg_reply_with(call, json_pack("{s:s, s:I, s:o, s:o}", "surrogate", call->surrogate, "patch",
                                         (json_int_t)index, "decay", decay, "singular_values",
                                         tg_json_numbers(spectra.singular_values, spectra.count)));
}
