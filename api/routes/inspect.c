/* What lies inside one surrogate: its patches, samples, basis and spectra. */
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
        json_t *facts = json_pack("{s:I, s:o, s:o, s:s, s:o, s:o}", "index", (json_int_t)i, "box",
                                  tg_box_json(&patch->box), "bound", tg_json_number(report.bound), "evidence",
                                  tg_evidence_name(report.evidence), "epsilon",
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

/* Each row is a point and then its value. */
static tg_status reply_with_sample_table(tg_call *call, const tg_sample_set *set, size_t first, size_t end) {
    size_t columns = set->inputs + set->value_size;
    double *table = tg_doubles(&call->arena, (end - first) * columns);
    if (!table)
        return TG_OUT_OF_MEMORY(&call->error);
    for (size_t i = first; i < end; i++) {
        tg_copy(table + (i - first) * columns, set->fitted.points + i * set->inputs, set->inputs);
        tg_copy(table + (i - first) * columns + set->inputs, set->fitted.values + i * set->value_size,
                set->value_size);
    }
    tg_buffer header = {0};
    tg_put_column_names(&header, "x", set->inputs);
    tg_put_column_names(&header, "value", call->accepted == TG_CSV ? set->value_size : 0);
    tg_reply_with_table(call, table, end - first, columns, tg_buffer_text(&header));
    call->reply.failed |= header.failed;
    tg_buffer_free(&header);
    return TG_OK;
}

static tg_status reply_with_samples(tg_call *call, const tg_record *record, tg_buffer *file) {
    const tg_shape *shape = &record->surrogate.manifold->shape;
    tg_sample_set set = {.inputs = record->surrogate.domain.inputs, .value_size = shape->size};
    size_t first, end;
    TG_TRY(call->catalogue->load_samples(call, record, file));
    if (file->size > 0)
        TG_TRY(tg_open_samples_file(file, &set, &call->error));
    else
        set.fitted.points = set.fitted.values = tg_doubles(&call->arena, 0);
    if (!set.fitted.points)
        return TG_OUT_OF_MEMORY(&call->error);
    TG_TRY(tg_read_range(call, set.fitted.count, &first, &end));
    if (tg_check_reply(call, (end - first) * (set.inputs + set.value_size)) != TG_OK) {
        tg_error_append(&call->error, "; take the samples in pages, with ?limit=");
        return TG_TOO_LARGE;
    }
    if (call->accepted != TG_JSON)
        return reply_with_sample_table(call, &set, first, end);
    tg_shape point = tg_array_shape(set.inputs, 0, 0);
    put_opening(call, "points");
    tg_put_rows(&call->reply, &point, set.fitted.points + first * set.inputs, end - first);
    tg_put(&call->reply, ",\"values\":");
    tg_put_rows(&call->reply, shape, set.fitted.values + first * set.value_size, end - first);
    tg_put_next_index(&call->reply, end, set.fitted.count);
    return TG_OK;
}

tg_status tg_answer_samples(tg_call *call) {
    tg_record *record;
    tg_buffer file = {0};
    TG_TRY(tg_find_subject(call, &record));
    tg_status status = reply_with_samples(call, record, &file);
    tg_buffer_free(&file);
    return status;
}

tg_status tg_answer_basis(tg_call *call) {
    tg_record *record;
    const tg_reduced *reduced;
    TG_TRY(tg_find_subject(call, &record));
    TG_TRY(tg_record_reduced(record, &reduced, &call->error));
    tg_matrix basis = reduced->basis;
    TG_TRY(tg_check_reply(call, tg_entries(basis)));
    if (call->accepted == TG_NPY)
        return tg_reply_with_table(call, basis.x, basis.rows, basis.columns, "");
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
        tg_json_append(&decay, tg_json_numbers(spectra.decay[i], poly->nodes[i]));
    return tg_reply_with(call, json_pack("{s:s, s:I, s:o, s:o}", "surrogate", call->surrogate, "patch",
                                         (json_int_t)index, "decay", decay, "singular_values",
                                         tg_json_numbers(spectra.singular_values, spectra.count)));
}
