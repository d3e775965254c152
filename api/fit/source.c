#include "api/fit/source.h"

tg_status tg_find_brought(tg_call *call, const tg_fit_fields *fields, tg_brought *brought) {
    tg_error *error = &call->error;
    bool table = tg_find_upload(call, "table"), values = tg_find_upload(call, "values"),
         points = tg_find_upload(call, "points");
    if ((table || values) && fields->values.at)
        return tg_refuse(fields->values, "is given twice, here and as an upload", error);
    if ((table || points) && fields->points.at)
        return tg_refuse(fields->points, "is given twice, here and as an upload", error);
    if (table && (values || points))
        return TG_FAIL_AT(error, TG_INVALID, "table",
                          "upload either `table`, or `values` with their `points`");
    bool has_points = points || fields->points.at ||
                      (table && (tg_member(fields->columns, "points").at || !fields->nodes.at));
    *brought = has_points                             ? TG_BRINGS_POINTS
               : table || values || fields->values.at ? TG_BRINGS_GRID_VALUES
                                                      : TG_BRINGS_NOTHING;
    if (*brought == TG_BRINGS_GRID_VALUES && !fields->nodes.at)
        return TG_FAIL_AT(error, TG_MISSING_FIELD, fields->domain.at ? "nodes" : "points",
                          "`values` need their `points`, or the `domain` and `nodes` of their grid");
    return table || values || points ? TG_OK
                                     : tg_refuse(fields->columns.at ? fields->columns : fields->table,
                                                 "goes with an uploaded file", error);
}

static tg_status check_grid_source(const tg_fit_fields *fields, bool more_runs, tg_error *error) {
    if (more_runs)
        return tg_refuse(fields->more_runs,
                         "starts from `values` with their `points`; or fit this grid, and go on `from` it",
                         error);
    TG_TRY(tg_refuse(fields->from.at ? fields->from : fields->from_job,
                     "is a source of samples, and `values` add to it only with their `points`", error));
    return tg_refuse(fields->model, "is a source of samples, and so are `values`; give one", error);
}

/* With nothing said, a fit goes on in its parent's way. A surrogate does not record its model. */
static tg_source source_after(const tg_parent *parent, const tg_fit_fields *fields) {
    bool has_aim = fields->tolerance.at || fields->nodes.at || fields->max_samples.at;
    switch (parent->fit.source) {
    case TG_DATA:
        return TG_DATA;
    case TG_GRID:
        return fields->from_job.at && !has_aim ? TG_DATA : TG_SAMPLED;
    case TG_EXAMPLE:
        return fields->manifold.at || fields->domain.at ? TG_SAMPLED : TG_EXAMPLE;
    default:
        return parent->settings.model.at ? TG_MODEL : TG_SAMPLED;
    }
}

tg_status tg_find_source(const tg_fit_fields *fields, tg_brought brought, const tg_parent *parent,
                         tg_source *source, tg_error *error) {
    bool more_runs = brought == TG_BRINGS_NOTHING;
    TG_TRY(tg_read_flag(fields->more_runs, &more_runs, error));
    if (brought != TG_BRINGS_NOTHING)
        TG_TRY(tg_refuse(fields->example, "is a source of samples, and so are `values`; give one", error));
    if (fields->example.at)
        TG_TRY(tg_refuse(fields->model, "is a source of samples, and so is `example`; give one", error));
    if (brought == TG_BRINGS_GRID_VALUES) {
        *source = TG_GRID;
        return check_grid_source(fields, more_runs, error);
    }
    if (more_runs) {
        *source = fields->example.at                       ? TG_EXAMPLE
                  : fields->model.at                       ? TG_MODEL
                  : parent->field && !fields->more_runs.at ? source_after(parent, fields)
                                                           : TG_SAMPLED;
        return TG_OK;
    }
    *source = TG_DATA;
    if (brought == TG_BRINGS_NOTHING && !parent->field)
        return tg_refuse(fields->more_runs, "is false, so give `points` and `values`, `from` or `from_job`",
                         error);
    TG_TRY(tg_refuse(fields->example, "makes new runs, and `more_runs` is false", error));
    return tg_refuse(
        fields->model,
        "is a source of samples; to add its runs to those that you have, set \"more_runs\": true", error);
}
