/* One request and its reply, apart from how they travel and where surrogates are kept. */
#ifndef TG_CALL_H
#define TG_CALL_H

#include "api/files/npy.h"
#include "api/files/packed/archive.h"
#include "api/files/samples_file.h"
#include "api/limits.h"
#include "api/record.h"
#include "api/text/json_write.h"
#include "core/base/watch.h"

typedef enum { TG_JSON, TG_NPY, TG_CSV, TG_MULTIPART } tg_media;

enum { TG_MOST_PARTS = 4, TG_MOST_QUERY_KEYS = 16 };

typedef struct {
    char name[16];
    tg_buffer data;
} tg_upload;

typedef struct tg_call tg_call;
struct tg_fit_request;

/* Where surrogates and jobs come from. */
typedef struct {
    /* The record lasts until the call ends or finds another. */
    tg_status (*find)(tg_call *call, const tg_reference *reference, tg_record **record);
    /* Its samples file, which is empty for an imported surrogate. */
    tg_status (*load_samples)(tg_call *call, const tg_record *record, tg_buffer *file);
    /* Restores a job's request into a zeroed one, with its finished runs after its given samples. */
    tg_status (*load_job)(tg_call *call, const char *id, struct tg_fit_request *request);
    /* Its file of held-out samples, which may be empty too. */
    tg_status (*load_held_out)(tg_call *call, const tg_record *record, tg_buffer *file);
} tg_catalogue;

struct tg_call {
    const tg_limits *limits;
    const tg_catalogue *catalogue;
    /* The thread serves other connections too. Work of more than a moment returns TG_DEFERRED before it
       changes anything, and is called again without this. */
    bool must_be_quick;
    tg_watch watch; /* kept by work that may take minutes; it fills in `error` */

    /* If set, counts what an uploaded file unpacks to as memory of the body. It is given the call. */
    tg_status (*count_unpacked)(void *call, size_t bytes);
    /* tg_read_points_table, wherever `body_type` may be TG_CSV. Through this, libtangent has the routes
       without the readers of tables and the libraries that those need. */
    tg_status (*read_table)(tg_call *call, const tg_record *record, tg_array *points, uint64_t *times);

    const char *subject; /* the name or id in the path */
    size_t query_count;
    struct {
        const char *key, *value;
    } query[TG_MOST_QUERY_KEYS];
    tg_media body_type, accepted;
    tg_buffer body;
    size_t part_count;
    tg_upload parts[TG_MOST_PARTS];

    tg_arena arena;
    unsigned status;          /* 0 for 200 */
    const char *content_type; /* NULL for JSON */
    tg_buffer reply;
    const char *surrogate, *location, *job_state, *warning; /* for headers */
    tg_error error;
};

typedef tg_status tg_handler(tg_call *call);

static inline tg_text tg_text_of(const tg_buffer *buffer) {
    return buffer->data ? (tg_text){buffer->data, buffer->data + buffer->size} : (tg_text){0};
}

static inline tg_allowance tg_allowance_of(tg_call *call) {
    return (tg_allowance){call->limits->unpacked, 0, call->count_unpacked, call};
}

/* Both must last as long as the call. `value` is NULL for a key that stands alone. */
tg_status tg_add_to_query(tg_call *call, const char *key, const char *value);

/* The query as fields, each read by tg_put_typed_text. */
tg_status tg_read_query(tg_call *call, const char *const *names, void *fields);

/* A JSON body as fields. An empty body has none. */
tg_status tg_read_body(tg_call *call, const char *const *names, void *fields);

/* The same, or of an upload its part `spec`. `parts` are all the names that its parts may have. */
tg_status tg_read_form(tg_call *call, const char *const *parts, const char *const *names, void *fields);

/* NULL if the upload has no such part. */
tg_buffer *tg_find_upload(tg_call *call, const char *name);

tg_status tg_find_subject(tg_call *call, tg_record **record);
tg_status tg_find_field(tg_call *call, tg_json reference, tg_record **record);

/* Takes the tree's reference. */
tg_status tg_reply_with(tg_call *call, json_t *tree);

/* Replaces the reply by that for the call's error. */
void tg_reply_with_error(tg_call *call, tg_status status);

/* Refuses a reply of that many numbers if it would pass the limit. */
tg_status tg_check_reply(tg_call *call, size_t numbers);

tg_status tg_reply_with_npy(tg_call *call, const double *rows, size_t count, size_t columns);

#endif
