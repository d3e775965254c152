#include "server/handlers/handlers.h"

#include "api/routes/page.h"
#include "server/follower.h"
#include "server/handlers/descriptions.h"
#include "server/jobs/samples.h"
#include "server/log.h"
#include "server/store/surrogates.h"

static tg_status read_subject(tg_call *call, tg_reference *reference) {
    return tg_within(tg_parse_reference(call->subject, reference, &call->error), &call->error, "name");
}

/* Reads the file and opens it. One that fails its checks now was whole when it was stored. */
static tg_status load(tg_call *call, const tg_reference *reference, tg_buffer *file, tg_cached **entry,
                      bool *is_newest) {
    tg_transaction transaction = tg_begin_read(tg_service_of(call)->store, &call->error);
    tg_stored_surrogate stored = tg_find_stored(&transaction, reference);
    tg_load_file(&transaction, stored.file, file);
    TG_TRY(tg_end(&transaction));
    *is_newest = stored.is_newest;
    tg_status status = tg_cached_open(tg_text_of(file), &stored.reference, INT32_MAX, entry, &call->error);
    if (status != TG_BAD_FILE)
        return status;
    tg_error_append(&call->error, ". The stored copy of %s is damaged; import it again, or restore a backup",
                    tg_reference_label(&stored.reference).text);
    return TG_DAMAGED;
}

static tg_status find(tg_call *call, const tg_reference *reference, tg_record **record) {
    tg_request *request = tg_request_of(call);
    tg_service *service = request->service;
    uint64_t ticket;
    tg_cached_release(request->held);
    if (!(request->held = tg_cache_find(service->cache, reference, &ticket))) {
        if (call->must_be_quick)
            return TG_DEFERRED;
        if (service->follower) {
            TG_TRY(tg_fetch_from_primary(service->follower, reference, ticket, &request->held, &call->error));
        } else {
            tg_buffer file = {0};
            bool is_newest = false;
            tg_status status = load(call, reference, &file, &request->held, &is_newest);
            tg_buffer_free(&file);
            TG_TRY(status);
            tg_cache_keep(service->cache, request->held, is_newest, ticket);
        }
    }
    *record = &request->held->record;
    return TG_OK;
}

static tg_status load_samples(tg_call *call, const tg_record *record, tg_buffer *file) {
    tg_store *store = tg_service_of(call)->store;
    if (!store)
        return TG_OK;
    tg_transaction transaction = tg_begin_read(store, &call->error);
    tg_load_file(&transaction, tg_find_stored(&transaction, &record->reference).samples, file);
    return tg_end(&transaction);
}

static tg_status load_job(tg_call *call, const char *id, tg_fit_request *request) {
    return tg_load_whole_job(tg_service_of(call)->store, id, request, &call->error);
}

static tg_status load_held_out(tg_call *call, const tg_record *record, tg_buffer *file) {
    tg_transaction transaction = tg_begin_read(tg_service_of(call)->store, &call->error);
    tg_load_file(&transaction, tg_find_held_out(&transaction, &record->reference), file);
    return tg_end(&transaction);
}

const tg_catalogue tg_service_catalogue = {find, load_samples, load_job, load_held_out};

#define SUMMARY_FIELDS(X) X(brief) X(limit) X(after)
TG_FIELDS(summary_fields, SUMMARY_FIELDS);

tg_status tg_read_summary_query(tg_call *call, tg_page *page, bool *is_brief) {
    static const char *const brief_alone[] = {"brief", NULL};
    summary_fields fields = {0};
    *is_brief = false;
    TG_TRY(tg_read_query(call, page ? summary_fields_names : brief_alone, &fields));
    TG_TRY(tg_read_flag(fields.brief, is_brief, &call->error));
    return page ? tg_read_page_fields(fields.limit, fields.after, TG_LONGEST_PAGE, page, &call->error)
                : TG_OK;
}

/* NULL if its summary is damaged, or the transaction has failed. */
static json_t *describe(tg_transaction *transaction, const tg_reference *reference, bool is_brief) {
    tg_arena arena = {0};
    tg_surrogate_details details = tg_read_surrogate_details(transaction, reference, is_brief, &arena);
    json_t *described = details.summary ? tg_surrogate_json(&details) : NULL;
    if (details.summary && !described && transaction->status == TG_OK)
        tg_check(transaction, TG_OUT_OF_MEMORY(transaction->error));
    json_decref(details.summary);
    tg_arena_free(&arena);
    return described;
}

static void put_description(tg_transaction *transaction, const tg_reference *reference, bool is_brief,
                            tg_buffer *out) {
    json_t *described = describe(transaction, reference, is_brief);
    if (described)
        tg_put_tree(out, described);
    else if (transaction->status == TG_OK)
        tg_check(transaction,
                 TG_FAIL(transaction->error, TG_DAMAGED,
                         "the stored description of %s is damaged; export it and import it again, "
                         "or restore a backup",
                         tg_reference_label(reference).text));
}

/* One that is damaged is left out, so that it troubles only those who ask for it. */
tg_status tg_handle_surrogate_list(tg_call *call) {
    enum { LONG_ENOUGH = 16 << 20 };
    tg_page page = {.limit = TG_DEFAULT_PAGE};
    bool is_brief, has_more;
    TG_TRY(tg_read_summary_query(call, &page, &is_brief));
    tg_transaction transaction = tg_begin_read(tg_service_of(call)->store, &call->error);
    tg_buffer *out = &call->reply;
    tg_reference next;
    tg_put(out, "{\"surrogates\":[");
    for (size_t count = 0; (has_more = tg_next_name(&transaction, page.after, &next)) && count < page.limit &&
                           out->size < LONG_ENOUGH;) {
        json_t *described = describe(&transaction, &next, is_brief);
        snprintf(page.after, sizeof page.after, "%s", next.name);
        if (described) {
            tg_put(out, count++ ? "," : "");
            tg_put_tree(out, described);
        } else if (transaction.status == TG_OK) {
            tg_log("warning", "description_damaged", json_pack("{s:s}", "name", next.name));
        }
    }
    tg_put_format(out, has_more ? "],\"next\":\"%s\"}" : "],\"next\":null}", page.after);
    return tg_end(&transaction);
}

tg_status tg_handle_surrogate(tg_call *call) {
    tg_reference reference;
    bool is_brief;
    TG_TRY(tg_read_summary_query(call, NULL, &is_brief));
    TG_TRY(read_subject(call, &reference));
    tg_transaction transaction = tg_begin_read(tg_service_of(call)->store, &call->error);
    put_description(&transaction, &reference, is_brief, &call->reply);
    return tg_end(&transaction);
}

tg_status tg_handle_model_names(tg_call *call) {
    tg_transaction transaction = tg_begin_read(tg_service_of(call)->store, &call->error);
    json_t *names = json_array();
    for (tg_reference last = {0}, next; tg_next_name(&transaction, last.name, &next); last = next)
        tg_json_append(&names, json_string(next.name));
    tg_put(&call->reply, "{\"protocolVersion\":1.0,\"models\":");
    tg_put_tree(&call->reply, names);
    tg_put(&call->reply, "}");
    return tg_end(&transaction);
}

tg_status tg_handle_export(tg_call *call) {
    tg_request *request = tg_request_of(call);
    tg_reference reference;
    bool is_newest;
    TG_TRY(read_subject(call, &reference));
    TG_TRY(load(call, &reference, &call->reply, &request->held, &is_newest));
    call->content_type = "application/octet-stream";
    call->surrogate = request->held->record.label.text;
    return TG_OK;
}

static tg_status import(tg_call *call, tg_summary *summary) {
    tg_service *service = tg_service_of(call);
    tg_reference reference = {0};
    TG_TRY(tg_within(tg_check_name(call->subject, &call->error), &call->error, "name"));
    snprintf(reference.name, sizeof reference.name, "%s", call->subject);
    TG_TRY(tg_summarize(tg_text_of(&call->body), call->limits->manifold, summary, &call->error));
    tg_transaction transaction = tg_begin_change(service, reference.name, NULL, &call->error);
    reference.version = tg_add_surrogate(&transaction, reference.name, tg_text_of(&call->body), 0, summary);
    put_description(&transaction, &reference, false, &call->reply);
    return tg_end_change(service, reference.name, &transaction);
}

tg_status tg_handle_import(tg_call *call) {
    tg_summary summary = {0};
    tg_status status = import(call, &summary);
    tg_summary_free(&summary);
    return status;
}

tg_status tg_handle_delete(tg_call *call) {
    tg_service *service = tg_service_of(call);
    tg_reference reference;
    TG_TRY(read_subject(call, &reference));
    tg_transaction transaction = tg_begin_change(service, reference.name, &reference, &call->error);
    tg_versions deleted = tg_delete_surrogates(&transaction, &reference, &call->arena);
    json_t *labels = json_array();
    for (size_t i = 0; i < deleted.count; i++) {
        reference.version = (int64_t)deleted.numbers[i];
        tg_json_append(&labels, json_string(tg_reference_label(&reference).text));
    }
    tg_put_tree(&call->reply, json_pack("{s:o}", "deleted", labels));
    return tg_end_change(service, reference.name, &transaction);
}
