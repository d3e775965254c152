#include "server/handlers/descriptions.h"

json_t *tg_job_json(const tg_job *job, const tg_job_details *details, double progress) {
    static const char *const of_its_end[] = {"converged",        "warnings",     "skipped",  "repair",
                                             "cross_validation", "bound",        "evidence", "patches",
                                             "scales",           "chose_scales", "error",    NULL};
    tg_reference made = {.version = details->version};
    memcpy(made.name, job->name, sizeof made.name);
    tg_label label = tg_reference_label(&made);
    json_t *reply = json_pack("{s:s, s:s, s:s, s:s, s:s?}", "id", job->id, "name", job->name, "source",
                              tg_source_names[job->source], "state", tg_job_state_names[job->state],
                              "surrogate", made.version ? label.text : NULL);
    tg_json_set(&reply, "progress", json_real(fmax(details->progress, progress)));
    tg_json_set(&reply, "samples", json_integer((json_int_t)details->samples));
    tg_json_set(&reply, "runs",
                json_integer((json_int_t)(details->samples - tg_min(details->given, details->samples))));
    tg_json_set(&reply, "max_samples",
                details->budget ? json_integer((json_int_t)details->budget) : json_null());
    tg_json_set(&reply, "wanted", json_integer((json_int_t)details->wanted));
    tg_json_set(&reply, "created", json_real(details->created));
    tg_json_set(&reply, "updated", json_real(details->updated));
    tg_json_set(&reply, "last_activity", json_real(fmax(details->updated, details->leased_at)));
    tg_json_set(&reply, "tolerance", tg_json_number(details->tolerance));
    tg_json_set(&reply, "estimate", tg_json_number(details->estimate));
    tg_json_set(&reply, "history", details->history ? json_incref(details->history) : json_array());
    if (details->repeat)
        tg_json_set(&reply, "repeat", json_incref(details->repeat));
    tg_json_set(&reply, "warnings", json_array());
    tg_json_take(&reply, details->outcome, of_its_end);
    return reply;
}

json_t *tg_workers_json(const tg_lease_holders *holders) {
    json_t *list = json_array();
    for (size_t i = 0; i < holders->count; i++) {
        const tg_lease_holder *holder = &holders->items[i];
        tg_json_append(&list,
                       json_pack("{s:s?, s:I, s:o}", "name", holder->name, "runs", (json_int_t)holder->runs,
                                 "last_activity", tg_json_number(holder->last_activity)));
    }
    return list;
}

json_t *tg_surrogate_json(const tg_surrogate_details *details) {
    static const char *const of_its_form[] = {"manifold", "chart",        "domain", "scales",   "value_size",
                                              "patches",  "coefficients", "bound",  "evidence", "form",
                                              "nodes",    "ranks",        NULL};
    const tg_reference *reference = &details->reference;
    json_t *reply = json_pack("{s:s, s:s, s:I, s:o}", "surrogate", tg_reference_label(reference).text, "name",
                              reference->name, "version", (json_int_t)reference->version, "versions",
                              tg_json_counts(details->versions.numbers, details->versions.count));
    if (!isnan(details->created))
        tg_json_set(&reply, "created", json_real(round(1000 * details->created) / 1000));
    tg_json_take(&reply, details->summary, of_its_form);
    tg_json_take(&reply, details->summary, tg_reported_facts);
    return reply;
}
