#include "core/statistics/statistics.h"
#include "api/distributions.h"
#include "api/routes/routes.h"
#include "core/linalg/factor.h"

#define STATISTICS_FIELDS(X) X(surrogate) X(distributions) X(part) X(samples) X(tolerance) X(seed)
TG_FIELDS(statistics_fields, STATISTICS_FIELDS);

/* Unless the request says how far to go: the sampling error aimed at, the one above which it warns, and the
   most work, in the nanoseconds of core/cost.h. */
static const double DEFAULT_TOLERANCE = 1e-3, LARGE_ERROR = 5e-3, DEFAULT_WORK = 1e10;

/* A smaller value costs less than finding its basis does. */
enum { SMALLEST_TO_REDUCE = 64 };

/* Narrows the study to a factor of a product, or to a component of a vector, in its own units. */
static tg_status enter_part(tg_call *call, tg_json json, tg_study *study) {
    const tg_manifold *whole = study->manifold;
    const tg_parameters *given = &whole->given;
    size_t index = 0;
    if (!whole->factors && !whole->type->is_vector_space)
        return TG_FAIL_AT(&call->error, TG_INVALID, json.name,
                          "%s has no parts; `part` picks a component of euclidean, or a factor of a product",
                          whole->type->name);
    TG_TRY(
        tg_read_count(json, 0, (whole->factors ? given->factor_count : given->n) - 1, &index, &call->error));
    study->weight *= given->weights ? given->weights[index] : 1;
    if (!whole->factors) {
        study->offset += index;
        return tg_manifold_new(&call->arena, whole->type, &(tg_parameters){.n = 1}, &study->manifold,
                               &call->error);
    }
    for (size_t i = 0; i < index; i++)
        study->offset += given->factors[i]->shape.size;
    study->manifold = given->factors[index];
    return TG_OK;
}

static tg_status read_part(tg_call *call, tg_json json, tg_study *study) {
    if (!tg_is_list(json))
        return json.at ? enter_part(call, json, study) : TG_OK;
    size_t depth = 0;
    for (tg_json item = {0}; tg_json_next(json, &item); depth++)
        TG_TRY(tg_within(enter_part(call, (tg_json){item.at, item.end, ""}, study), &call->error, "part[%zu]",
                         depth));
    return TG_OK;
}

/* The largest number of samples that the replicates can have, up to `most`; never below the fewest. */
static size_t samples_within(double most) {
    size_t samples = TG_FEWEST_SAMPLES;
    while (samples < TG_MOST_SAMPLES && 2 * (double)samples <= most)
        samples *= 2;
    return samples;
}

static tg_status read_effort(tg_call *call, const statistics_fields *fields, tg_study *study) {
    tg_error *error = &call->error;
    size_t asked = 0, evaluations = tg_evaluations_per_sample(study);
    study->tolerance = DEFAULT_TOLERANCE;
    study->most_work = fields->tolerance.at ? INFINITY : DEFAULT_WORK;
    study->least_samples = TG_FEWEST_SAMPLES;
    study->most_samples = samples_within((double)call->limits->batch / (double)evaluations);
    TG_TRY(tg_read_number(fields->tolerance, TG_POSITIVE, &study->tolerance, error));
    TG_TRY(tg_read_count(fields->samples, 1, TG_MOST_SAMPLES, &asked, error));
    if (asked) {
        TG_TRY(
            tg_refuse(fields->tolerance, "and `samples` each decide when to stop; give one of them", error));
        study->least_samples = study->most_samples = samples_within(2 * (double)asked - 1);
    }
    if (study->least_samples * evaluations <= call->limits->batch)
        return TG_OK;
    return TG_FAIL_AT(error, TG_TOO_LARGE, "samples",
                      "%zu samples take %zu evaluations; the batch size limit is %zu (--max-batch)",
                      study->least_samples, study->least_samples * evaluations, call->limits->batch);
}

static void warn_if_rough(const statistics_fields *fields, const tg_study *study,
                          const tg_statistics *statistics, tg_warnings *warnings) {
    if (fields->samples.at ||
        statistics->worst_error <= (fields->tolerance.at ? study->tolerance : LARGE_ERROR))
        return;
    tg_warn(warnings, "After %zu samples, the sampling error is still up to %.2g. %s", statistics->samples,
            statistics->worst_error,
            statistics->samples < study->most_samples
                ? "Give `samples` or a `tolerance` to go on for longer."
                : "More would pass the batch size limit (--max-batch).");
}

/* Distances are the same in a tall surrogate's basis. NULL if it has none, or none that pays. */
static const tg_reduced *reduced_form(tg_record *record) {
    const tg_manifold *manifold = record->surrogate.manifold;
    const tg_reduced *reduced;
    tg_error ignored;
    if (!manifold->type->is_tall || manifold->shape.size < SMALLEST_TO_REDUCE ||
        tg_record_reduced(record, &reduced, &ignored) != TG_OK)
        return NULL;
    return 2 * reduced->basis.columns <= reduced->basis.rows ? reduced : NULL;
}

/* Within a quarter of the tightest great circle, the squared distance is convex in every direction. Beyond,
   the mean within the basis may be a saddle. */
static tg_status leave_basis(tg_call *call, const tg_manifold *manifold, tg_matrix basis,
                             tg_statistics *statistics, tg_warnings *warnings) {
    double *mean = tg_doubles(&call->arena, manifold->shape.size);
    if (!mean)
        return TG_OUT_OF_MEMORY(&call->error);
    tg_large_product(mean, basis, false,
                     tg_view(statistics->mean, basis.columns, manifold->shape.size / basis.rows), false);
    statistics->mean = mean;
    if (statistics->farthest * sqrt(manifold->top_curvature) > M_PI_2)
        tg_warn(warnings,
                "The values lie up to %.3g from the mean, which was looked for within their span. That far, "
                "it may not be unique, and one outside the span may have a smaller spread.",
                statistics->farthest);
    return TG_OK;
}

static void set_indices(json_t **reply, json_t **errors, const char *key, const tg_estimate *indices,
                        size_t inputs) {
    json_t *values = json_array(), *own_errors = json_array();
    for (size_t i = 0; i < inputs; i++) {
        tg_json_append(&values, tg_json_number(indices[i].value));
        tg_json_append(&own_errors, tg_json_number(indices[i].error));
    }
    tg_json_set(reply, key, values);
    tg_json_set(errors, key, own_errors);
}

static void put_reply(tg_call *call, const tg_record *record, const tg_study *study, const tg_shape *shape,
                      const tg_statistics *statistics, const tg_warnings *warnings) {
    size_t inputs = record->surrogate.domain.inputs;
    json_t *reply = json_pack("{s:s, s:o*, s:o}", "surrogate", call->surrogate, "inputs",
                              tg_input_names(record), "spread", tg_json_number(statistics->spread.value));
    json_t *errors = json_pack("{s:o, s:o}", "mean", tg_json_number(statistics->mean_error), "spread",
                               tg_json_number(statistics->spread.error));
    set_indices(&reply, &errors, "first_order", statistics->first_order, inputs);
    set_indices(&reply, &errors, "total", statistics->total, inputs);
    tg_json_set(&reply, "sampling_error", errors);
    tg_json_set(&reply, "bound", tg_json_number(statistics->bound));
    tg_json_set(&reply, "distributions", tg_distributions_json(study->distributions, inputs));
    tg_json_set(&reply, "samples", json_integer((json_int_t)statistics->samples));
    tg_json_set(&reply, "seed", json_integer((json_int_t)study->seed));
    tg_json_set(&reply, "warnings", tg_json_warnings(warnings));
    tg_put_open_object(&call->reply, reply);
    tg_put(&call->reply, ",\"mean\":");
    tg_put_shaped(&call->reply, shape, statistics->mean);
    tg_put(&call->reply, "}");
}

tg_status tg_answer_statistics(tg_call *call) {
    statistics_fields fields = {0};
    tg_record *record;
    tg_warnings warnings = {0};
    tg_statistics statistics;
    tg_error *error = &call->error;
    size_t seed = 0;
    TG_TRY(tg_read_query(call, statistics_fields_names, &fields));
    TG_TRY(tg_read_body(call, statistics_fields_names, &fields));
    TG_TRY(tg_find_field(call, fields.surrogate, &record));
    TG_TRY(tg_read_count(fields.seed, 0, (size_t)1 << 53, &seed, error));
    tg_study study = {&record->surrogate,  0, record->surrogate.manifold, 1, .seed = seed,
                      .watch = call->watch};
    TG_TRY(tg_read_distributions(&call->arena, fields.distributions, record, study.distributions, &warnings,
                                 error));
    TG_TRY(read_part(call, fields.part, &study));
    const tg_manifold *studied = study.manifold;
    call->accepted = TG_JSON;
    TG_TRY(tg_check_reply(call, studied->shape.size));
    const tg_reduced *reduced = fields.part.at ? NULL : reduced_form(record);
    if (reduced) {
        study.surrogate = &reduced->surrogate;
        study.manifold = reduced->surrogate.manifold;
    }
    TG_TRY(read_effort(call, &fields, &study));
    TG_TRY(tg_find_statistics(&call->arena, &study, &statistics, &warnings, error));
    warn_if_rough(&fields, &study, &statistics, &warnings);
    if (reduced)
        TG_TRY(leave_basis(call, studied, reduced->basis, &statistics, &warnings));
    put_reply(call, record, &study, &studied->shape, &statistics, &warnings);
    return TG_OK;
}
