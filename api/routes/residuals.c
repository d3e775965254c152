/* How far a surrogate lies from its samples: those that it was fitted to, those that it was validated on, and
   those that its fit held out in turn. */
#include "api/dates.h"
#include "api/routes/routes.h"
#include "core/base/thinning.h"
#include "core/blend.h"
#include "core/evaluate/evaluate.h"

#define RESIDUALS_FIELDS(X) X(limit) X(entry) X(low) X(high)
TG_FIELDS(residuals_fields, RESIDUALS_FIELDS);

/* As many dots as a chart can show, and as many rows as someone will look up. */
enum { USUAL_LIMIT = 1000, WORST_ROWS = 10 };

/* The watch reads a clock, which takes as long as measuring about this many numbers. */
enum { NUMBERS_BETWEEN_LOOKS = 1000 };

typedef struct {
    tg_call *call;
    const tg_surrogate *surrogate;
    tg_box box;
    size_t limit, first_entry, entries;
    double *answer, *value, *predicted, x[TG_MAX_INPUTS]; /* of the row in hand */
    tg_scratch scratch;
} comparison;

typedef struct {
    const char *key;
    tg_samples samples;
    const double *predicted;  /* NULL for the surrogate's own values */
    const tg_sample_set *set; /* if some of the rows that were sent may have been skipped */
    size_t count, *rows;      /* those in the box */
    double *errors;
    size_t worst_count, worst[WORST_ROWS + 1]; /* places among those, the worst first */
} group;

static tg_status read_corner(tg_call *call, const tg_record *record, tg_json json, double *corner) {
    size_t inputs = record->surrogate.domain.inputs;
    TG_TRY(tg_take_dates_for(record->description, inputs, &call->arena, &json, TG_ONE_POINT, &call->error));
    tg_shape shape = tg_array_shape(inputs == 1 && !tg_is_list(json) ? 0 : inputs, 0, 0);
    return json.at ? tg_read_shaped(json, &shape, corner, &call->error) : TG_OK;
}

static tg_status begin(comparison *job, const tg_record *record) {
    tg_call *call = job->call;
    const tg_surrogate *surrogate = job->surrogate = &record->surrogate;
    size_t size = surrogate->manifold->shape.size;
    residuals_fields fields = {0};
    job->box = surrogate->domain;
    TG_TRY(tg_read_query(call, residuals_fields_names, &fields));
    TG_TRY(tg_read_count(fields.limit, 0, (size_t)1 << 53, &job->limit, &call->error));
    TG_TRY(tg_read_count(fields.entry, 0, size - 1, &job->first_entry, &call->error));
    TG_TRY(read_corner(call, record, fields.low, job->box.low));
    TG_TRY(read_corner(call, record, fields.high, job->box.high));
    for (size_t i = 0; fields.low.at && fields.high.at && i < job->box.inputs; i++)
        if (job->box.low[i] > job->box.high[i])
            return TG_FAIL_AT(&call->error, TG_INVALID, "low", "it is above `high` in input %zu", i);
    job->entries = fields.entry.at ? 1 : size;
    job->answer = tg_doubles(&call->arena, size);
    job->value = tg_doubles(&call->arena, size);
    job->predicted = tg_doubles(&call->arena, size);
    job->scratch = tg_scratch_new(&call->arena,
                                  tg_max(surrogate->scratch_size, tg_manifold_scratch(surrogate->manifold)));
    return call->arena.failed ? TG_OUT_OF_MEMORY(&call->error) : TG_OK;
}

/* Says whether it is in the box. */
static bool take_point(comparison *job, const group *own, size_t row) {
    const tg_box *box = &job->box, *domain = &job->surrogate->domain;
    tg_wrap_point(domain, own->samples.points + row * box->inputs, job->x);
    for (size_t i = 0; i < box->inputs; i++) {
        double x = job->x[i], period = domain->high[i] - domain->low[i];
        if (domain->scales[i] == TG_PERIODIC) /* The box may lie across the seam, or whole turns away. */
            x -= period * floor((x - box->low[i]) / period);
        if (x < box->low[i] || x > box->high[i])
            return false;
    }
    return true;
}

/* A prediction may be too wild to measure, and its error is then infinite. */
static tg_status take_row(comparison *job, const group *own, size_t row, double *error) {
    const tg_manifold *manifold = job->surrogate->manifold;
    size_t size = manifold->shape.size;
    tg_error *failure = &job->call->error;
    if (row % (1 + NUMBERS_BETWEEN_LOOKS / size) == 0)
        TG_TRY(tg_keep_watch(job->call->watch));
    take_point(job, own, row);
    tg_evaluate(job->surrogate, job->x, &(tg_results){.value = job->answer}, job->scratch);
    tg_copy(job->value, own->samples.values + row * size, size);
    tg_copy(job->predicted, own->predicted ? own->predicted + row * size : job->answer, size);
    TG_TRY(tg_admit(manifold, job->value, INFINITY, &(tg_repair){0}, job->scratch, failure));
    if (!error)
        return TG_OK;
    *error = INFINITY;
    if (tg_all_finite(job->predicted, size) &&
        tg_distance(manifold, job->predicted, job->value, error, job->scratch, failure) == TG_NO_MEMORY)
        return TG_NO_MEMORY;
    *error = isnan(*error) ? INFINITY : *error;
    return TG_OK;
}

static void rank_among_worst(group *own, size_t newest) {
    size_t place = own->worst_count;
    for (; place > 0 && own->errors[own->worst[place - 1]] < own->errors[newest]; place--)
        own->worst[place] = own->worst[place - 1];
    own->worst[place] = newest;
    own->worst_count = tg_min(own->worst_count + 1, WORST_ROWS);
}

static tg_status measure(comparison *job, group *own) {
    own->rows = tg_arena_take(&job->call->arena, own->samples.count, sizeof *own->rows);
    own->errors = tg_doubles(&job->call->arena, own->samples.count);
    if (job->call->arena.failed)
        return TG_OUT_OF_MEMORY(&job->call->error);
    for (size_t row = 0; row < own->samples.count; row++) {
        if (!take_point(job, own, row))
            continue;
        TG_TRY(take_row(job, own, row, &own->errors[own->count]));
        rank_among_worst(own, own->count);
        own->rows[own->count++] = row;
    }
    return TG_OK;
}

static json_t *row_number(const group *own, size_t row) {
    return own->predicted ? json_null()
                          : json_integer((json_int_t)(own->set ? tg_original_row(own->set, row) : row));
}

static json_t *worst_json(comparison *job, const group *own) {
    json_t *list = json_array();
    for (size_t i = 0; i < own->worst_count; i++) {
        size_t row = own->rows[own->worst[i]];
        take_point(job, own, row);
        tg_json_append(&list, json_pack("{s:o, s:o, s:o}", "row", row_number(own, row), "x",
                                        tg_json_numbers(job->x, job->box.inputs), "error",
                                        tg_json_number(own->errors[own->worst[i]])));
    }
    return list;
}

/* Written as the surrogate writes that point, so that signs, turns and bases can be compared entry by entry.
 */
static void copy_entries(const comparison *job, double *value, double *entries) {
    size_t size = job->surrogate->manifold->shape.size;
    if (tg_all_finite(value, size) && tg_all_finite(job->answer, size))
        tg_align(job->surrogate->manifold, tg_view(value, 1, size), tg_view(job->answer, 1, size),
                 job->scratch);
    tg_copy(entries, value + job->first_entry, job->entries);
}

static void put_column(tg_buffer *out, const char *key, size_t width, const double *rows, size_t count) {
    tg_shape shape = tg_array_shape(width, 0, 0);
    tg_put_format(out, ",\"%s\":", key);
    tg_put_rows(out, &shape, rows, count);
}

/* The row that stands for one of so many equal stretches. A stray one must not be thinned away. */
static size_t listed_row(const group *own, size_t stretch, size_t stretches) {
    size_t first = stretch * own->count / stretches, end = (stretch + 1) * own->count / stretches;
    for (size_t i = 0; i < own->worst_count; i++)
        if (own->worst[i] >= first && own->worst[i] < end)
            return own->worst[i];
    return first + tg_drawn_from(stretch, end - first);
}

static tg_status put_listing(comparison *job, const group *own) {
    tg_call *call = job->call;
    size_t count = tg_min(own->count, job->limit), inputs = job->box.inputs, entries = job->entries;
    double *points = tg_doubles(&call->arena, count * inputs), *errors = tg_doubles(&call->arena, count);
    double *values = tg_doubles(&call->arena, count * entries),
           *predicted = tg_doubles(&call->arena, count * entries);
    if (call->arena.failed)
        return TG_OUT_OF_MEMORY(&call->error);
    for (size_t i = 0; i < count; i++) {
        size_t chosen = listed_row(own, i, count);
        TG_TRY(take_row(job, own, own->rows[chosen], NULL));
        errors[i] = own->errors[chosen];
        tg_copy(points + i * inputs, job->x, inputs);
        copy_entries(job, job->value, values + i * entries);
        copy_entries(job, job->predicted, predicted + i * entries);
    }
    put_column(&call->reply, "points", inputs, points, count);
    put_column(&call->reply, "values", entries, values, count);
    put_column(&call->reply, "predicted", entries, predicted, count);
    put_column(&call->reply, "errors", 0, errors, count);
    return TG_OK;
}

static tg_status put_group(comparison *job, group *own) {
    tg_buffer *out = &job->call->reply;
    tg_put_format(out, ",\"%s\":%s", own->key, own->samples.count ? "" : "null");
    if (own->samples.count == 0)
        return TG_OK;
    TG_TRY(measure(job, own));
    size_t count = own->count;
    tg_put_open_object(
        out, json_pack("{s:I, s:o, s:o, s:o}", "count", (json_int_t)count, "rms",
                       tg_json_number(count ? tg_norm(own->errors, count) / sqrt((double)count) : NAN), "max",
                       tg_json_number(count ? own->errors[tg_index_of_max(own->errors, count)] : NAN),
                       "worst_rows", worst_json(job, own)));
    TG_TRY(put_listing(job, own));
    tg_put(out, "}");
    return TG_OK;
}

static tg_status answer(tg_call *call, tg_buffer *samples_file, tg_buffer *held_out_file) {
    tg_record *record;
    comparison job = {call, .limit = USUAL_LIMIT};
    TG_TRY(tg_find_subject(call, &record));
    TG_TRY(begin(&job, record));
    tg_sample_set set = {.inputs = job.box.inputs, .value_size = job.surrogate->manifold->shape.size};
    tg_held_out held_out = {0};
    TG_TRY(call->catalogue->load_samples(call, record, samples_file));
    TG_TRY(call->catalogue->load_held_out(call, record, held_out_file));
    TG_TRY(samples_file->size ? tg_open_samples_file(samples_file, &set, &call->error) : TG_OK);
    TG_TRY(held_out_file->size ? tg_open_held_out_file(held_out_file, &set, &held_out, &call->error) : TG_OK);
    group groups[] = {{"fitted", set.fitted, .set = &set},
                      {"validation", set.validation},
                      {"held_out", held_out.samples, held_out.predicted}};
    size_t listed = 0;
    for (size_t i = 0; i < TG_COUNT(groups); i++)
        listed += tg_min(groups[i].samples.count, job.limit);
    if (tg_check_reply(call, listed * (set.inputs + 2 * job.entries + 1)) != TG_OK) {
        tg_error_append(&call->error, "; ask for one `entry`, or a lower `limit`");
        return TG_TOO_LARGE;
    }
    tg_put_format(&call->reply, "{\"surrogate\":\"%s\"", call->surrogate);
    for (size_t i = 0; i < TG_COUNT(groups); i++)
        TG_TRY(put_group(&job, &groups[i]));
    tg_put(&call->reply, "}");
    return TG_OK;
}

tg_status tg_answer_residuals(tg_call *call) {
    tg_buffer samples_file = {0}, held_out_file = {0};
    tg_status status = answer(call, &samples_file, &held_out_file);
    tg_buffer_free(&samples_file);
    tg_buffer_free(&held_out_file);
    return status;
}
