#include "server/handlers/handlers.h"

#include "api/routes/page.h"
#include "server/follower.h"
#include "server/jobs/samples.h"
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

const tg_catalogue tg_service_catalogue = {find, load_samples, load_job};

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

tg_status tg_handle_surrogate_list(tg_call *call) {
    tg_page page = {.limit = TG_DEFAULT_PAGE};
    bool is_brief;
    TG_TRY(tg_read_summary_query(call, &page, &is_brief));
    tg_transaction transaction = tg_begin_read(tg_service_of(call)->store, &call->error);
    tg_put_summaries(&transaction, page.after, page.limit, is_brief, &call->reply);
    return tg_end(&transaction);
}

tg_status tg_handle_surrogate(tg_call *call) {
    tg_reference reference;
    bool is_brief;
    TG_TRY(tg_read_summary_query(call, NULL, &is_brief));
    TG_TRY(read_subject(call, &reference));
    tg_transaction transaction = tg_begin_read(tg_service_of(call)->store, &call->error);
    tg_put_summary(&transaction, &reference, is_brief, &call->reply);
    return tg_end(&transaction);
}

tg_status tg_handle_model_names(tg_call *call) {
    tg_transaction transaction = tg_begin_read(tg_service_of(call)->store, &call->error);
    tg_put(&call->reply, "{\"protocolVersion\":1.0,\"models\":[");
    tg_put_names(&transaction, &call->reply);
    tg_put(&call->reply, "]}");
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
    tg_put_summary(&transaction, &reference, false, &call->reply);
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
    tg_put(&call->reply, "{\"deleted\":");
    tg_delete_surrogates(&transaction, &reference, &call->reply);
    tg_put(&call->reply, "}");
    return tg_end_change(service, reference.name, &transaction);
}
