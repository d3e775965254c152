#include "tests/fuzz/targets.h"

#include <stdio.h>
#include <zlib.h>

#include "api/files/npy.h"
#include "api/fit/request.h"
#include "api/manifold_spec.h"
#include "api/routes/routes.h"
#include "core/evaluate/evaluate.h"

static const tg_limits limits = {.nesting = 16,
                                 .batch = 100,
                                 .reply = 1 << 20,
                                 .manifold = 400,
                                 .samples = 2000,
                                 .unpacked = 1 << 20,
                                 .fit_memory = 1 << 24};

static tg_status find_nothing(tg_call *call, const tg_reference *reference, tg_record **record) {
    return tg_no_such_surrogate(reference, &call->error);
}

static tg_status load_no_job(tg_call *call, const char *id, tg_fit_request *request) {
    return TG_FAIL(&call->error, TG_NOT_FOUND, "there is no job");
}

static const tg_catalogue empty_catalogue = {find_nothing, NULL, load_no_job};

/* Takes the call's buffers. With no handler, reads it as a fit. */
static bool run(tg_call *call, tg_handler *handler) {
    call->limits = &limits;
    call->catalogue = &empty_catalogue;
    tg_fit_request request = {0};
    bool accepted = (handler ? handler(call) : tg_read_fit_request(call, &request)) == TG_OK;
    tg_fit_request_free(&request);
    for (size_t i = 0; i < call->part_count; i++)
        tg_buffer_free(&call->parts[i].data);
    tg_buffer_free(&call->body);
    tg_buffer_free(&call->reply);
    tg_arena_free(&call->arena);
    return accepted;
}

/* With no room to spare, so that reading past the end is seen. */
static tg_buffer exact_copy(tg_text input) {
    size_t size = (size_t)(input.end - input.at);
    tg_buffer copy = {tg_allocate(size, 1), size, size, false};
    memcpy(copy.data, input.at, size);
    return copy;
}

static bool run_body(tg_text input, tg_handler *handler) {
    return run(&(tg_call){.body = exact_copy(input)}, handler);
}

static bool run_upload(const char *spec, const char *part, tg_text input) {
    tg_call call = {.body_type = TG_MULTIPART, .part_count = 2, .parts = {{"spec"}, {"", exact_copy(input)}}};
    tg_put(&call.parts[0].data, spec);
    snprintf(call.parts[1].name, sizeof call.parts[1].name, "%s", part);
    return run(&call, NULL);
}

static bool json_target(tg_text input) {
    bool as_fit = run_body(input, NULL), as_distance = run_body(input, tg_answer_distance),
         as_bound = run_body(input, tg_answer_bound);
    bool as_log = run_body(input, tg_answer_log), as_exp = run_body(input, tg_answer_exp);
    return run_body(input, tg_answer_nodes) || as_fit || as_distance || as_bound || as_log || as_exp;
}

static bool manifold_target(tg_text input) {
    tg_arena arena = {0};
    tg_buffer quoted = {0};
    tg_error error;
    const tg_manifold *manifold;
    tg_put_string(&quoted, input.at, (size_t)(input.end - input.at));
    bool accepted = tg_read_manifold(&arena, (tg_json){quoted.data, quoted.data + quoted.size, ""},
                                     limits.manifold, &manifold, &error) == TG_OK;
    if (accepted) { /* Its own origin must be on it, at no distance from itself. */
        double *origin = tg_doubles(&arena, manifold->shape.size), distance = NAN;
        tg_scratch scratch = tg_scratch_new(&arena, tg_manifold_scratch(manifold));
        tg_origin(manifold, origin);
        if (tg_admit(manifold, origin, 0, &(tg_repair){0}, scratch, &error) != TG_OK ||
            tg_distance(manifold, origin, origin, &distance, scratch, &error) != TG_OK || !(distance < 1e-12))
            abort();
    }
    tg_buffer_free(&quoted);
    tg_arena_free(&arena);
    return accepted;
}

static bool npy_target(tg_text input) {
    run_upload("{\"name\": \"a\", \"manifold\": \"spd(2)\", \"domain\": [0, 1], \"nodes\": 3}", "values",
               input);
    return tg_is_npy(input) && run_body(input, tg_answer_preview);
}

static bool table_target(tg_text input) {
    run_upload("{\"name\": \"a\", \"manifold\": \"euclidean(1)\", \"columns\": {\"points\": [\"t\"], "
               "\"values\": [1]}, \"skip_invalid\": true}",
               "table", input);
    run_upload("{\"name\": \"a\", \"manifold\": \"spd(2)\", \"columns\": {\"points\": [0], "
               "\"values\": [\"Box/Position[0]\", 2, \"imu\"]}}",
               "table", input);
    return run_body(input, tg_answer_preview);
}

static bool archive_target(tg_text input) {
    run_upload("{\"name\": \"a\", \"manifold\": \"euclidean(2)\", \"columns\": {\"points\": \"t\", "
               "\"values\": [\"y[0]\", 1]}}",
               "table", input);
    return table_target(input) && tg_is_archive(input);
}

static void put_words(tg_buffer *out, const uint16_t *words, size_t count) {
    tg_put_bytes(out, words, count * sizeof *words);
}

/* The input is a workbook's parts, between form feeds. They are zipped here, or no mutation would get past
   the checksums. */
static bool sheet_target(tg_text input) {
    static const char *const names[] = {"xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml",
                                        "xl/sharedStrings.xml", "xl/worksheets/sheet1.xml"};
    tg_buffer file = {0}, directory = {0};
    for (size_t i = 0; i < TG_COUNT(names); i++) {
        const char *end = memchr(input.at, '\f', tg_length(input));
        size_t size = tg_length((tg_text){input.at, end ? end : input.end}), at = file.size;
        uLong sum = crc32_z(0, (const Bytef *)input.at, size);
        const uint16_t facts[] = {
            20, 0, 0, 0, 0, sum, sum >> 16, size, size >> 16, size, size >> 16, strlen(names[i]), 0};
        tg_put(&file, "PK\3\4");
        put_words(&file, facts, TG_COUNT(facts));
        tg_put(&file, names[i]);
        tg_put_bytes(&file, input.at, size);
        tg_put(&directory, "PK\1\2\x14\3");
        put_words(&directory, facts, TG_COUNT(facts));
        put_words(&directory, (uint16_t[]){0, 0, 0, 0, 0, at, at >> 16}, 7);
        tg_put(&directory, names[i]);
        input.at = end ? end + 1 : input.end;
    }
    size_t at = file.size;
    tg_put_bytes(&file, directory.data, directory.size);
    tg_put(&file, "PK\5\6");
    put_words(&file, (uint16_t[]){0, 0, TG_COUNT(names), TG_COUNT(names), directory.size, 0, at, at >> 16, 0},
              9);
    bool accepted = table_target(tg_text_of(&file));
    tg_buffer_free(&file);
    tg_buffer_free(&directory);
    return accepted;
}

static void evaluate_everything(const tg_record *record) {
    const tg_surrogate *surrogate = &record->surrogate;
    size_t size = surrogate->manifold->shape.size;
    tg_arena arena = {0};
    tg_scratch scratch = tg_scratch_new(&arena, tg_batch_scratch(surrogate, 1));
    tg_results results = {tg_doubles(&arena, size), tg_doubles(&arena, size * surrogate->domain.inputs),
                          .bound = &(double){0}};
    for (size_t i = 0; i < surrogate->patch_count && !arena.failed; i++)
        tg_evaluate(surrogate, surrogate->patches[i].box.low, &results, scratch);
    json_decref(tg_describe(record));
    tg_arena_free(&arena);
}

/* The checksum is put right first, or no mutation would get past it. */
static bool surrogate_target(tg_text input) {
    enum { DIGITS_AT = 37, COVERED_FROM = 45 };
    tg_buffer file = exact_copy(input);
    if (file.size > COVERED_FROM) {
        char digits[9];
        snprintf(digits, sizeof digits, "%08x",
                 (unsigned)crc32_z(0, (const Bytef *)file.data + COVERED_FROM, file.size - COVERED_FROM));
        memcpy(file.data + DIGITS_AT, digits, COVERED_FROM - DIGITS_AT);
    }
    tg_record record;
    tg_error error;
    bool accepted =
        tg_record_open(&record, tg_text_of(&file), &(tg_reference){"a", 1}, limits.manifold, &error) == TG_OK;
    if (accepted)
        evaluate_everything(&record);
    tg_record_close(&record);
    tg_buffer_free(&file);
    return accepted;
}

fuzz_target *find_fuzz_target(const char *name) {
    static const struct {
        const char *name;
        fuzz_target *target;
    } targets[] = {{"json", json_target},          {"manifold", manifold_target}, {"npy", npy_target},
                   {"table", table_target},        {"archive", archive_target},   {"sheet", sheet_target},
                   {"surrogate", surrogate_target}};
    for (size_t i = 0; i < TG_COUNT(targets); i++)
        if (strcmp(name, targets[i].name) == 0)
            return targets[i].target;
    return NULL;
}
