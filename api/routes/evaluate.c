#include "core/evaluate/evaluate.h"
#include "api/dates.h"
#include "api/files/npy.h"
#include "api/routes/csv_reply.h"
#include "api/routes/points_body.h"
#include "api/routes/routes.h"
#include "core/evaluate/motion.h"
#include "core/evaluate/overlap.h"

#define EVALUATE_FIELDS(X) \
    X(surrogate)           \
    X(x) X(points) X(bound) X(jacobian) X(velocity) X(outside) X(output) X(with_points) X(with_names)
TG_FIELDS(evaluate_fields, EVALUATE_FIELDS);

enum { VALUE, TANGENT, REDUCED };

/* In multiplications: about half a millisecond. */
enum {
    QUICK_WORK = 3000000,
    WORK_PER_POINT = 500,
    WORK_PER_PRINTED_NUMBER = 400,
    WORK_PER_COPIED_NUMBER = 20
};

/* Going on beyond the domain factorises matrices, and takes about this many evaluations for each result. */
enum { EVALUATIONS_TO_GO_ON = 50 };

/* The results are a table with a row for each point: the output, then whichever of the Jacobian, the
   velocity, the patch and the bound were asked for. */
typedef struct {
    const tg_surrogate *surrogate; /* the reduced one, for that output */
    size_t count, output;
    double *points, *asked; /* the latter before clamping, if the reply is to have them */
    bool has_points_body, with_points, with_names;
    bool is_single, with_bound, with_jacobian;
    tg_outside outside;
    tg_shape shape, velocity_shape; /* the latter of size 0 unless it was asked for */
    tg_axes axes;
    size_t jacobian_at, velocity_at, patch_at, bound_at, columns;
} evaluation;

tg_status tg_read_outside(tg_json json, tg_outside *outside, tg_error *error) {
    static const char *const names[] = {"error", "clamp", "extrapolate", "linear", NULL};
    size_t choice = TG_OUTSIDE_IS_ERROR;
    TG_TRY(tg_read_choice(json, names, &choice, error));
    *outside = (tg_outside)choice;
    return TG_OK;
}

tg_status tg_place_point(const tg_box *domain, tg_outside outside, double *x, tg_error *error) {
    if (tg_is_inside(domain, x))
        return TG_OK;
    for (size_t i = 0; i < domain->inputs; i++) {
        if (!isfinite(x[i]))
            return tg_within(TG_FAIL(error, TG_NOT_FINITE, "expected a finite number, found %g", x[i]), error,
                             "[%zu]", i);
        if (outside == TG_CLAMP && domain->scales[i] != TG_PERIODIC)
            x[i] = tg_clamp(x[i], domain->low[i], domain->high[i]);
        if ((outside == TG_EXTRAPOLATE || outside == TG_GO_ON) && domain->scales[i] == TG_LOG && x[i] <= 0)
            return tg_within(TG_FAIL(error, TG_OUTSIDE_DOMAIN,
                                     "input %zu has a log scale, so it cannot be extrapolated to %s, which "
                                     "is not positive; `outside` may be set to clamp",
                                     i, tg_number_label(x[i]).text),
                             error, "[%zu]", i);
    }
    if (outside != TG_OUTSIDE_IS_ERROR)
        return TG_OK;
    tg_check_inside(domain, x, error);
    tg_error_append(error, "; `outside` may be set to clamp, extrapolate or linear");
    return TG_OUTSIDE_DOMAIN;
}

bool tg_is_heavy(const tg_call *call, const tg_record *record, size_t points, size_t numbers) {
    const tg_shape *shape = &record->surrogate.manifold->shape;
    size_t chart = shape->rank > 1     ? 20 * shape->size * shape->dims[1]
                   : shape->part_count ? 100 * shape->size
                                       : 0;
    size_t writing =
        tg_times(numbers, call->accepted == TG_NPY ? WORK_PER_COPIED_NUMBER : WORK_PER_PRINTED_NUMBER);
    return call->must_be_quick &&
           tg_times(points, tg_plus(WORK_PER_POINT + record->cost + chart, writing)) > QUICK_WORK;
}

static tg_status keep_asked(tg_call *call, evaluation *job) {
    if (job->with_points &&
        !(job->asked = tg_clone(&call->arena, job->points, job->count * job->surrogate->domain.inputs)))
        return TG_OUT_OF_MEMORY(&call->error);
    return TG_OK;
}

static tg_status read_points(tg_call *call, const tg_record *record, evaluate_fields *fields, double *single,
                             evaluation *job) {
    const tg_box *domain = &job->surrogate->domain;
    tg_shape point = tg_array_shape(domain->inputs, 0, 0);
    tg_error *error = &call->error;
    if (job->has_points_body || fields->points.at)
        TG_TRY(tg_refuse(fields->x, "cannot be given beside other points", error));
    job->is_single = fields->x.at;
    TG_TRY(tg_take_dates_for(record->description, domain->inputs, &call->arena,
                             job->is_single ? &fields->x : &fields->points,
                             job->is_single ? TG_ONE_POINT : TG_POINTS, error));
    if (job->is_single) {
        job->points = single;
        job->count = 1;
        TG_TRY(tg_read_shaped(fields->x, &point, single, error));
        TG_TRY(keep_asked(call, job));
        return tg_within(tg_place_point(domain, job->outside, single, error), error, "x");
    }
    if (!job->has_points_body && !fields->points.at)
        return TG_FAIL_AT(error, TG_MISSING_FIELD, "x", "give `x`, one point, or `points`, a list of them");
    TG_TRY(job->has_points_body
               ? tg_read_points_body(call, record, &job->points, &job->count)
               : tg_read_rows(&call->arena, fields->points, &point, &job->points, &job->count, error));
    if (job->count > call->limits->batch)
        return TG_FAIL_AT(error, TG_TOO_LARGE, "points",
                          "there are %zu points; the batch size limit is %zu (--max-batch)", job->count,
                          call->limits->batch);
    TG_TRY(keep_asked(call, job));
    for (size_t i = 0; i < job->count; i++)
        if (tg_place_point(domain, job->outside, job->points + i * domain->inputs, error) != TG_OK)
            return tg_within(error->status, error, "points[%zu]", i);
    return TG_OK;
}

static tg_status read_velocity(tg_json json, evaluation *job, tg_error *error) {
    static const char *const names[] = {[TG_BODY] = "body", [TG_WORLD] = "world", NULL};
    if (!json.at)
        return TG_OK;
    size_t choice, size;
    TG_TRY(tg_read_choice(json, names, &choice, error));
    job->axes = (tg_axes)choice;
    if (job->output != VALUE)
        return tg_refuse(json, "goes only with the `output` value", error);
    TG_TRY(tg_within(tg_velocity_size(job->surrogate->manifold, job->axes, &size, error), error, "velocity"));
    job->velocity_shape = tg_array_shape(size, 0, 0);
    return TG_OK;
}

static tg_status read_options(tg_call *call, const evaluate_fields *fields, tg_record *record,
                              evaluation *job) {
    static const char *const outputs[] = {"value", "tangent", "reduced", NULL};
    tg_error *error = &call->error;
    *job = (evaluation){.surrogate = &record->surrogate};
    TG_TRY(tg_read_flag(fields->bound, &job->with_bound, error));
    TG_TRY(tg_read_flag(fields->jacobian, &job->with_jacobian, error));
    TG_TRY(tg_read_csv_flag(call, fields->with_points, &job->with_points));
    TG_TRY(tg_read_csv_flag(call, fields->with_names, &job->with_names));
    TG_TRY(tg_read_outside(fields->outside, &job->outside, error));
    TG_TRY(tg_read_choice(fields->output, outputs, &job->output, error));
    TG_TRY(read_velocity(fields->velocity, job, error));
    if (job->outside == TG_GO_ON && job->output == TANGENT)
        return TG_FAIL_AT(error, TG_INVALID, "outside",
                          "a linear continuation starts at the domain's edge, so it has no tangent in a "
                          "patch; `outside` may be set to extrapolate");
    if (job->output == REDUCED) {
        const tg_reduced *reduced;
        if (call->must_be_quick && !record->reduced)
            return TG_DEFERRED;
        TG_TRY(tg_within(tg_record_reduced(record, &reduced, error), error, "output"));
        job->surrogate = &reduced->surrogate;
    }
    const tg_manifold *manifold = job->surrogate->manifold;
    job->shape = job->output == TANGENT ? tg_array_shape(manifold->tangent_size, 0, 0) : manifold->shape;
    job->jacobian_at = job->shape.size;
    job->velocity_at =
        job->jacobian_at + (job->with_jacobian ? job->surrogate->domain.inputs * job->shape.size : 0);
    job->patch_at = job->velocity_at + job->surrogate->domain.inputs * job->velocity_shape.size;
    job->bound_at = job->patch_at + (job->output == TANGENT);
    job->columns = job->bound_at + job->with_bound;
    return TG_OK;
}

static void put_tangent(const evaluation *job, const double *x, double *row, tg_scratch scratch) {
    size_t patch;
    double *jacobian = job->with_jacobian ? row + job->jacobian_at : NULL;
    tg_evaluate(job->surrogate, x,
                &(tg_results){.tangent = row,
                              .tangent_jacobian = jacobian,
                              .patch = &patch,
                              .bound = job->with_bound ? row + job->bound_at : NULL},
                scratch);
    row[job->patch_at] = (double)patch;
    tg_blend_tangent(job->surrogate, &job->surrogate->patches[patch], x, row, jacobian, scratch);
}

static tg_status continue_row(const evaluation *job, const double *x, double *row, tg_scratch scratch,
                              tg_error *error) {
    if (job->with_bound)
        row[job->bound_at] = NAN;
    TG_TRY(tg_continue(job->surrogate, x, row, job->with_jacobian ? row + job->jacobian_at : NULL, scratch,
                       error));
    return job->velocity_shape.size
               ? tg_continue_velocity(job->surrogate, x, job->axes, job->velocity_shape.size,
                                      row + job->velocity_at, scratch, error)
               : TG_OK;
}

/* The work of a request, in points inside the domain. */
static size_t weigh_points(const evaluation *job) {
    const tg_box *domain = &job->surrogate->domain;
    size_t points = job->count;
    for (size_t i = 0; job->outside == TG_GO_ON && i < job->count; i++)
        points += tg_is_inside(domain, job->points + i * domain->inputs) ? 0 : EVALUATIONS_TO_GO_ON;
    return points * (job->columns / job->shape.size + (job->velocity_shape.size ? domain->inputs : 0));
}

static tg_status fill_table(tg_call *call, const evaluation *job, double *table) {
    size_t inputs = job->surrogate->domain.inputs;
    bool with_motion = job->velocity_shape.size || job->outside == TG_GO_ON;
    tg_scratch scratch =
        tg_scratch_new(&call->arena, tg_max(tg_table_scratch(job->surrogate, job->count, job->with_jacobian),
                                            with_motion ? tg_motion_scratch(job->surrogate) : 0));
    if (!table || !scratch.next)
        return TG_OUT_OF_MEMORY(&call->error);
    if (job->output != TANGENT)
        tg_evaluate_table(job->surrogate, job->count, job->points,
                          &(tg_result_table){table, job->with_jacobian ? table + job->jacobian_at : NULL,
                                             job->with_bound ? table + job->bound_at : NULL, job->columns,
                                             job->columns, job->columns},
                          scratch);
    for (size_t i = 0; i < job->count && (with_motion || job->output == TANGENT); i++) {
        const double *x = job->points + i * inputs;
        double *row = table + i * job->columns;
        if (tg_goes_on(&job->surrogate->domain, job->outside, x)) {
            if (continue_row(job, x, row, scratch, &call->error) != TG_OK)
                return tg_within(call->error.status, &call->error, job->is_single ? "x" : "points[%zu]", i);
        } else if (job->output == TANGENT) {
            put_tangent(job, x, row, scratch);
        } else if (job->velocity_shape.size) {
            tg_evaluate_velocity(job->surrogate, x, job->axes, job->velocity_shape.size,
                                 row + job->velocity_at, scratch);
        }
    }
    if (tg_all_finite(table, job->count * job->columns))
        return TG_OK;
    for (size_t i = 0; i < job->count; i++) {
        if (tg_all_finite(table + i * job->columns, job->patch_at))
            continue;
        tg_error_set(&call->error, TG_NOT_FINITE, "", "the value at %s overflows double precision",
                     tg_point_label(job->points + i * inputs, inputs).text);
        return tg_within(TG_NOT_FINITE, &call->error, job->is_single ? "x" : "points[%zu]", i);
    }
    return TG_OK;
}

/* One field of the reply, from the column `at` on. */
static void put_field(tg_buffer *out, const evaluation *job, const double *table, size_t at,
                      const char *singular, const char *plural) {
    tg_put(out, ",\"");
    tg_put(out, job->is_single ? singular : plural);
    tg_put(out, job->is_single ? "\":" : "\":[");
    for (size_t i = 0; i < job->count; i++) {
        const double *cell = table + i * job->columns + at;
        tg_put(out, i ? "," : "");
        if (at == 0)
            tg_put_shaped(out, &job->shape, cell);
        else if (at < job->patch_at)
            tg_put_rows(out, at < job->velocity_at ? &job->shape : &job->velocity_shape, cell,
                        job->surrogate->domain.inputs);
        else if (at < job->bound_at)
            tg_put_format(out, "%.0f", *cell);
        else
            tg_put_number(out, *cell);
    }
    tg_put(out, job->is_single ? "" : "]");
}

static void put_json(tg_call *call, const evaluation *job, const double *table) {
    tg_buffer *out = &call->reply;
    tg_room_in(out, TG_LABEL_SIZE + 24 * job->count * job->columns + 16 * job->shape.size);
    tg_put(out, "{\"surrogate\":\"");
    tg_put(out, call->surrogate);
    tg_put(out, "\"");
    put_field(out, job, table, 0, "value", "values");
    if (job->with_jacobian)
        put_field(out, job, table, job->jacobian_at, "jacobian", "jacobians");
    if (job->velocity_shape.size)
        put_field(out, job, table, job->velocity_at, "velocity", "velocities");
    if (job->output == TANGENT)
        put_field(out, job, table, job->patch_at, "patch", "patches");
    if (job->with_bound)
        put_field(out, job, table, job->bound_at, "bound", "bounds");
    tg_put(out, "}");
}

static tg_status put_csv(tg_call *call, const tg_record *record, const evaluation *job, const double *table) {
    size_t inputs = job->with_points ? job->surrogate->domain.inputs : 0, size = job->shape.size;
    tg_csv csv = {inputs, inputs ? tg_times_of(record->description, inputs) : 0};
    if (job->with_names)
        tg_name_csv(&csv, record->description, job->output == VALUE);
    tg_begin_csv_header(&csv, size);
    for (size_t i = 0; i < job->velocity_at - job->jacobian_at; i++)
        tg_put_csv_name(&csv, "d%s_d%s", tg_value_name(&csv, i % size).text,
                        tg_input_name(&csv, i / size).text);
    for (size_t i = 0, each = job->velocity_shape.size; i < job->patch_at - job->velocity_at; i++)
        tg_put_csv_name(&csv, "velocity%zu_%s", i % each, tg_input_name(&csv, i / each).text);
    tg_put(&csv.header, job->output == TANGENT ? ",patch" : "");
    tg_put(&csv.header, job->with_bound ? ",bound" : "");
    return tg_reply_with_csv(call, &csv, job->asked, table, job->count, job->columns);
}

tg_status tg_answer_evaluate(tg_call *call) {
    evaluate_fields fields = {0};
    tg_record *record;
    evaluation job;
    double single[TG_MAX_INPUTS];
    TG_TRY(tg_read_query(call, evaluate_fields_names, &fields));
    bool has_points_body = tg_has_points_body(call);
    if (!has_points_body)
        TG_TRY(tg_read_body(call, evaluate_fields_names, &fields));
    TG_TRY(tg_find_field(call, fields.surrogate, &record));
    TG_TRY(read_options(call, &fields, record, &job));
    job.has_points_body = has_points_body;
    TG_TRY(tg_tell_dates(read_points(call, record, &fields, single, &job), record->description,
                         &record->surrogate.domain, &call->error));
    TG_TRY(tg_check_reply(
        call, tg_times(job.count, job.columns + (job.with_points ? job.surrogate->domain.inputs : 0))));
    if (tg_is_heavy(call, record, weigh_points(&job), job.shape.size))
        return TG_DEFERRED;
    if (call->accepted == TG_NPY) {
        call->content_type = "application/x-npy";
        return fill_table(call, &job, tg_put_npy(&call->reply, job.count, job.columns));
    }
    double *table = tg_scratch_new(&call->arena, job.count * job.columns).next;
    TG_TRY(fill_table(call, &job, table));
    if (call->accepted == TG_CSV)
        return put_csv(call, record, &job, table);
    put_json(call, &job, table);
    return TG_OK;
}
