/* The daemon's routes, answered in the caller's process from one opened surrogate. */
#include "api/library/opened.h"

#include <ctype.h>
#include <locale.h>

#include "api/files/npy.h"
#include "api/routes/routes.h"

#define SUBJECT "/surrogates/" TG_OPENED_NAME

typedef struct {
    tg_call call; /* first, so that the catalogue can get from one to the other */
    tg_record *record;
} request;

typedef struct {
    tangent_reply shown; /* first, likewise */
    tg_buffer body;
    char warning[TG_WARNING_SIZE];
} owned_reply;

static tg_status find(tg_call *call, const tg_reference *reference, tg_record **record) {
    if (!(*record = ((request *)call)->record))
        return TG_FAIL(&call->error, TG_NOT_FOUND, "this request needs a surrogate, and was given NULL");
    if (strcmp(reference->name, TG_OPENED_NAME) != 0 || reference->version)
        return TG_FAIL(&call->error, TG_NOT_FOUND,
                       "the surrogate is called \"" TG_OPENED_NAME "\", not \"%s\"",
                       tg_reference_label(reference).text);
    return TG_OK;
}

static tg_status load_no_samples(tg_call *call, const tg_record *record, tg_buffer *file) {
    return TG_OK;
}

static tg_status answer_description(tg_call *call) {
    tg_record *record;
    TG_TRY(tg_find_subject(call, &record));
    return tg_reply_with(call, tg_describe(record));
}

static const struct {
    const char *path;
    tg_handler *handler;
    bool takes_query;
} routes[] = {
    {"/evaluate", tg_answer_evaluate, true},
    {"/bound", tg_answer_bound, true},
    {"/statistics", tg_answer_statistics, true},
    {"/distance", tg_answer_distance, true},
    {"/log", tg_answer_log, true},
    {"/exp", tg_answer_exp, true},
    {"/nodes", tg_answer_nodes, false},
    {"/manifolds", tg_answer_manifolds, true},
    {SUBJECT, answer_description, false},
    {SUBJECT "/patches", tg_answer_patches, true},
    {SUBJECT "/basis", tg_answer_basis, false},
    {SUBJECT "/spectra", tg_answer_spectra, true},
};

/* Undoes a URL's escapes, in place. */
static const char *unescaped(char *text) {
    char *out = text;
    for (const char *at = text; *at; at++, out++) {
        if (*at == '%' && isxdigit((unsigned char)at[1]) && isxdigit((unsigned char)at[2])) {
            *out = (char)strtol((char[]){at[1], at[2], '\0'}, NULL, 16);
            at += 2;
        } else {
            *out = (char)(*at == '+' ? ' ' : *at);
        }
    }
    *out = '\0';
    return text;
}

static tg_status split_query(tg_call *call, char *query) {
    for (char *value; (value = strsep(&query, "&"));) {
        char *key = strsep(&value, "=");
        if (*key || value)
            TG_TRY(tg_add_to_query(call, unescaped(key), value ? unescaped(value) : NULL));
    }
    return TG_OK;
}

static tg_status read_accepted(tg_call *call, const char *accept) {
    static const char *const types[] = {
        [TG_JSON] = "application/json", [TG_NPY] = "application/x-npy", [TG_CSV] = "text/csv"};
    for (call->accepted = TG_JSON; call->accepted < TG_COUNT(types); call->accepted++)
        if (!accept || strcmp(accept, types[call->accepted]) == 0)
            return TG_OK;
    return TG_FAIL(&call->error, TG_MALFORMED, "`accept` takes %s, %s or %s, not \"%.60s\"", types[TG_JSON],
                   types[TG_NPY], types[TG_CSV], accept);
}

static tg_status answer(tg_call *call, const char *target, const char *accept) {
    static const char *const no_keys[] = {NULL};
    char *query = tg_clone_text(&call->arena, target, strlen(target));
    if (!query)
        return TG_OUT_OF_MEMORY(&call->error);
    const char *path = strsep(&query, "?");
    TG_TRY(split_query(call, query));
    TG_TRY(read_accepted(call, accept));
    for (size_t i = 0; i < TG_COUNT(routes); i++) {
        if (strcmp(path, routes[i].path) != 0)
            continue;
        if (!routes[i].takes_query)
            TG_TRY(tg_read_query(call, no_keys, NULL));
        TG_TRY(routes[i].handler(call));
        return tg_buffer_status(&call->reply, &call->error);
    }
    tg_error_set(&call->error, TG_NOT_FOUND, "", "the library has no route %.100s; it has", path);
    for (size_t i = 0; i < TG_COUNT(routes); i++)
        tg_error_append(&call->error, "%s %s", i ? "," : "", routes[i].path);
    return TG_NOT_FOUND;
}

/* Takes the call's reply. */
static tangent_reply *hand_over(tg_call *call) {
    const char *text = tg_buffer_text(&call->reply);
    owned_reply *reply = call->reply.failed ? NULL : tg_allocate(1, sizeof *reply);
    if (!reply) {
        tg_buffer_free(&call->reply);
        return NULL;
    }
    reply->body = call->reply;
    reply->shown = (tangent_reply){call->status ? (int)call->status : 200,
                                   call->content_type ? call->content_type : "application/json", text,
                                   reply->body.size, call->warning ? reply->warning : NULL};
    snprintf(reply->warning, sizeof reply->warning, "%s", call->warning ? call->warning : "");
    return &reply->shown;
}

static tg_status copy(tg_call *call, const tangent_part *part, tg_buffer *buffer) {
    tg_put_bytes(buffer, part->bytes, part->size);
    tg_buffer_text(buffer);
    return tg_buffer_status(buffer, &call->error);
}

static tg_status take_body(tg_call *call, const tangent_part *body) {
    TG_TRY(copy(call, body, &call->body));
    call->body_type = tg_is_npy(tg_text_of(&call->body)) ? TG_NPY : TG_JSON;
    return TG_OK;
}

static tg_status take_form(tg_call *call, const tangent_part *parts, size_t count) {
    call->body_type = TG_MULTIPART;
    if (count > TG_MOST_PARTS)
        return TG_FAIL(&call->error, TG_MALFORMED, "the form has more than %d parts", TG_MOST_PARTS);
    for (const tangent_part *part = parts; call->part_count < count; part++) {
        if (!part->name || tg_find_upload(call, part->name))
            return TG_FAIL(&call->error, TG_MALFORMED, "part %zu of the form has no name of its own",
                           call->part_count);
        tg_upload *upload = &call->parts[call->part_count++];
        snprintf(upload->name, sizeof upload->name, "%s", part->name);
        TG_TRY(copy(call, part, &upload->data));
    }
    return TG_OK;
}

/* `body` is NULL for a form. */
static tangent_reply *serve(const tangent_surrogate *surrogate, const char *target, const tangent_part *body,
                            const tangent_part *parts, size_t count, const char *accept) {
    static const tg_catalogue catalogue = {find, load_no_samples};
    tg_limits limits = TG_DEFAULT_LIMITS;
    limits.reply = SIZE_MAX; /* The caller's memory is the caller's to spend. */
    /* All that a route changes in a record is its reduced form, which it sets atomically. */
    request asked = {{.limits = &limits, .catalogue = &catalogue, .subject = TG_OPENED_NAME},
                     surrogate ? (tg_record *)&surrogate->record : NULL};
    tg_call *call = &asked.call;
    /* The caller's locale may write numbers with a comma. */
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return NULL;
    locale_t callers = uselocale(plain);
    tg_prepare_library();
    tg_status status = body ? take_body(call, body) : take_form(call, parts, count);
    if (status == TG_OK)
        status = answer(call, target, accept);
    if (status != TG_OK)
        tg_reply_with_error(call, status);
    tangent_reply *reply = hand_over(call);
    for (size_t i = 0; i < call->part_count; i++)
        tg_buffer_free(&call->parts[i].data);
    tg_buffer_free(&call->body);
    tg_arena_free(&call->arena);
    uselocale(callers);
    freelocale(plain);
    return reply;
}

tangent_reply *tangent_request(const tangent_surrogate *surrogate, const char *target, const void *body,
                               size_t size, const char *accept) {
    return serve(surrogate, target, &(tangent_part){NULL, body, size}, NULL, 0, accept);
}

tangent_reply *tangent_request_form(const tangent_surrogate *surrogate, const char *target,
                                    const tangent_part *parts, size_t count, const char *accept) {
    return serve(surrogate, target, NULL, parts, count, accept);
}

void tangent_reply_free(tangent_reply *reply) {
    if (reply)
        tg_buffer_free(&((owned_reply *)reply)->body);
    free(reply);
}
