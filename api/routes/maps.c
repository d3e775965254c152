/* A manifold's own maps, without a surrogate: the distance, the logarithm and the exponential. */
#include "api/manifold_spec.h"
#include "api/routes/operands.h"
#include "api/routes/routes.h"
#include "core/cost.h"
#include "core/given_tangent.h"

#define DISTANCE_FIELDS(X) X(manifold) X(a) X(b) X(a_values) X(b_values) X(repair)
TG_FIELDS(distance_fields, DISTANCE_FIELDS);

#define LOG_FIELDS(X) X(manifold) X(base_point) X(value) X(values) X(chart) X(repair)
TG_FIELDS(log_fields, LOG_FIELDS);

#define EXP_FIELDS(X) X(manifold) X(base_point) X(tangent) X(tangents) X(chart) X(repair)
TG_FIELDS(exp_fields, EXP_FIELDS);

/* In the nanoseconds of tg_pull_work. */
static const double WORK_BETWEEN_WATCHES = 1e6;

enum { CHART_NAME_SIZE = 64 };

typedef struct {
    tg_call *call;
    const tg_manifold *manifold;
    double repair;
    double resolution; /* of the value admitted last */
    size_t rows_between_watches;
    tg_scratch scratch;
    size_t unsure, first_unsure;
} mapping;

static tg_status begin(tg_call *call, tg_json manifold, tg_json repair, mapping *job) {
    *job = (mapping){call, .repair = TG_DEFAULT_REPAIR};
    TG_TRY(tg_read_manifold(&call->arena, manifold, call->limits->manifold, &job->manifold, &call->error));
    TG_TRY(tg_read_number(repair, TG_NOT_NEGATIVE, &job->repair, &call->error));
    job->rows_between_watches = (size_t)ceil(WORK_BETWEEN_WATCHES / tg_pull_work(job->manifold, INFINITY));
    return TG_OK;
}

static tg_status keep_watch(const mapping *job, size_t row) {
    return row > 0 && row % job->rows_between_watches == 0 ? tg_keep_watch(job->call->watch) : TG_OK;
}

/* The scratch is taken only now, when the request has shown that it holds a value of that size. */
static tg_status admit(mapping *job, const tg_operand *values) {
    tg_error *error = &job->call->error;
    if (!job->scratch.next)
        job->scratch = tg_scratch_new(&job->call->arena, tg_given_tangent_scratch(job->manifold));
    if (!job->scratch.next)
        return TG_OUT_OF_MEMORY(error);
    for (size_t row = 0; row < values->count; row++) {
        tg_repair repair = {0};
        TG_TRY(keep_watch(job, row));
        TG_TRY(tg_within_operand(
            tg_admit(job->manifold, tg_operand_row(values, row), job->repair, &repair, job->scratch, error),
            error, values, row));
        job->resolution = repair.resolution;
    }
    return TG_OK;
}

static tg_status read_values(mapping *job, tg_json one, tg_json many, bool takes_body, tg_operand *values) {
    TG_TRY(tg_read_operand(job->call, one, many, takes_body, &job->manifold->shape, values));
    return admit(job, values);
}

static void note_if_unsure(mapping *job, const double *a, const double *b, double length, size_t row) {
    if (!tg_is_length_sure(job->manifold, a, b, length, job->scratch) && job->unsure++ == 0)
        job->first_unsure = row;
}

static tg_status reply(const mapping *job, const char *key, const tg_operand *results, const tg_shape *shape,
                       const char *doubt) {
    tg_warnings warnings = {0};
    if (job->unsure > 0 && results->is_single)
        tg_warn(&warnings, "%s", doubt);
    else if (job->unsure > 0)
        tg_warn(&warnings, "%s That holds for %zu of the %zu, first at index %zu.", doubt, job->unsure,
                results->count, job->first_unsure);
    return tg_reply_with_results(job->call, key, results, shape, &warnings);
}

/* Each row of the body is a flat a and then a flat b. */
static tg_status read_pairs(mapping *job, const distance_fields *fields, tg_operand *a, tg_operand *b) {
    size_t size = job->manifold->shape.size;
    tg_shape pair = tg_array_shape(2, size, 0);
    TG_TRY(tg_read_operand(job->call, fields->b, fields->b_values, true, &pair, b));
    *a = *b;
    a->name = fields->a_values.name;
    b->rows += size;
    TG_TRY(admit(job, a));
    return admit(job, b);
}

static tg_status read_ends(mapping *job, const distance_fields *fields, tg_operand *a, tg_operand *b) {
    bool has_a = fields->a.at || fields->a_values.at, has_b = fields->b.at || fields->b_values.at;
    if (job->call->body_type == TG_NPY && !has_a && !has_b)
        return read_pairs(job, fields, a, b);
    TG_TRY(read_values(job, fields->a, fields->a_values, !has_a, a));
    TG_TRY(read_values(job, fields->b, fields->b_values, has_a, b));
    if (a->is_single || b->is_single || a->count == b->count)
        return TG_OK;
    return TG_FAIL_AT(&job->call->error, TG_WRONG_SHAPE, b->name, "there are %zu `%s` for %zu `%s`", b->count,
                      b->name, a->count, a->name);
}

tg_status tg_answer_distance(tg_call *call) {
    static const char *const parts[] = {"spec", "a", "b", "a_values", "b_values", NULL};
    distance_fields fields = {0};
    mapping job;
    tg_operand a, b;
    TG_TRY(tg_read_operand_fields(call, distance_fields_names, parts, &fields));
    TG_TRY(begin(call, fields.manifold, fields.repair, &job));
    TG_TRY(read_ends(&job, &fields, &a, &b));
    const tg_operand *longer = b.is_single ? &a : &b;
    tg_operand distances = *longer;
    if (distances.is_single) /* As in release 1.0.0. */
        call->accepted = TG_JSON;
    TG_TRY(tg_room_for_results(call, distances.count, 1, &distances.rows));
    for (size_t row = 0; row < distances.count; row++) {
        const double *from = tg_operand_row(&a, row), *to = tg_operand_row(&b, row);
        TG_TRY(keep_watch(&job, row));
        tg_status status =
            tg_distance(job.manifold, from, to, &distances.rows[row], job.scratch, &call->error);
        TG_TRY(distances.is_single ? status : tg_within_operand(status, &call->error, longer, row));
        note_if_unsure(&job, from, to, distances.rows[row], row);
    }
    tg_shape number = tg_array_shape(0, 0, 0);
    return reply(&job, "distance", &distances, &number,
                 "The path was found by iteration from both ends, and this far apart it may not be the "
                 "shortest. The distance is at most this.");
}

static tg_status read_chart(mapping *job, tg_json name, tg_json base_point, tg_chart_at *chart) {
    tg_error *error = &job->call->error;
    char text[CHART_NAME_SIZE];
    tg_operand base;
    TG_TRY(tg_read_text(name, text, sizeof text, error));
    *chart = (tg_chart_at){job->manifold};
    TG_TRY(
        tg_within(tg_find_chart(job->manifold, name.at ? text : NULL, &chart->chart, error), error, "chart"));
    TG_TRY(read_values(job, base_point, (tg_json){0}, false, &base));
    double *frame = tg_doubles(&job->call->arena, tg_frame_size(job->manifold));
    chart->frame = frame;
    return frame ? tg_within_operand(tg_prepare(job->manifold, base.rows, frame, job->scratch, error), error,
                                     &base, 0)
                 : TG_OUT_OF_MEMORY(error);
}

tg_status tg_answer_log(tg_call *call) {
    static const char *const parts[] = {"spec", "base_point", "value", "values", NULL};
    log_fields fields = {0};
    mapping job;
    tg_chart_at chart;
    tg_operand values;
    TG_TRY(tg_read_operand_fields(call, log_fields_names, parts, &fields));
    TG_TRY(begin(call, fields.manifold, fields.repair, &job));
    TG_TRY(read_chart(&job, fields.chart, fields.base_point, &chart));
    TG_TRY(read_values(&job, fields.value, fields.values, true, &values));
    tg_shape flat = tg_array_shape(job.manifold->tangent_size, 0, 0);
    tg_operand tangents = values;
    TG_TRY(tg_room_for_results(call, values.count, flat.size, &tangents.rows));
    for (size_t row = 0; row < values.count; row++) {
        double *tangent = tangents.rows + row * flat.size, *value = tg_operand_row(&values, row);
        TG_TRY(keep_watch(&job, row));
        TG_TRY(tg_within_operand(tg_pull(&chart, value, tangent, job.scratch, &call->error), &call->error,
                                 &values, row));
        if (tg_is_exp(chart.chart))
            note_if_unsure(&job, chart.frame, value, tg_norm(tangent, flat.size), row);
    }
    return reply(&job, "tangent", &tangents, &flat,
                 "The tangent was found by iteration. It leads to the value, but this far away it may not be "
                 "the shortest that does.");
}

/* A tangent with as many numbers as a value, such as a matrix, may be nested as one. */
static tg_shape shape_of_tangent(const tg_manifold *manifold) {
    const tg_shape *value = &manifold->shape;
    return value->rank > 1 && value->size == manifold->tangent_size
               ? tg_array_shape(value->dims[0], value->dims[1], value->dims[2])
               : tg_array_shape(manifold->tangent_size, 0, 0);
}

tg_status tg_answer_exp(tg_call *call) {
    static const char *const parts[] = {"spec", "base_point", "tangent", "tangents", NULL};
    exp_fields fields = {0};
    mapping job;
    tg_chart_at chart;
    tg_operand tangents;
    TG_TRY(tg_read_operand_fields(call, exp_fields_names, parts, &fields));
    TG_TRY(begin(call, fields.manifold, fields.repair, &job));
    TG_TRY(read_chart(&job, fields.chart, fields.base_point, &chart));
    const tg_shape *shape = &job.manifold->shape, given = shape_of_tangent(job.manifold);
    TG_TRY(tg_read_operand(call, fields.tangent, fields.tangents, true, &given, &tangents));
    tg_operand values = tangents;
    TG_TRY(tg_room_for_results(call, tangents.count, shape->size, &values.rows));
    for (size_t row = 0; row < tangents.count; row++) {
        TG_TRY(keep_watch(&job, row));
        tg_status status = tg_push_given(&chart, job.resolution, tg_operand_row(&tangents, row), job.repair,
                                         values.rows + row * shape->size, job.scratch, &call->error);
        TG_TRY(tg_within_operand(status, &call->error, &tangents, row));
    }
    return reply(&job, "value", &values, shape, "");
}
