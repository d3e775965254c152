#include "api/files/points_file.h"

#include "core/box.h"

static bool has_names(tg_data_file *file, tg_json names, tg_pick *pick) {
    tg_error absent;
    tg_pick named = {names, pick->role};
    for (tg_json item = {0}; tg_is_list(names) && tg_json_next(names, &item);)
        if (!tg_is_string(item))
            return false;
    if (!names.at || tg_choose_columns(file, &named, 1, &absent) != TG_OK)
        return false;
    *pick = named;
    return true;
}

static tg_status check_places(tg_data_file *file, tg_json inputs, const tg_pick *points, tg_error *error) {
    size_t place = 0;
    for (tg_json item = {0}; tg_is_list(inputs) && tg_json_next(inputs, &item); place++) {
        tg_pick one = {0};
        if (tg_is_string(item) && has_names(file, (tg_json){item.at, item.end, ""}, &one) &&
            (place >= points->count || points->columns[place] != one.columns[0]))
            return TG_FAIL(error, TG_INVALID,
                           "the inputs are %s; the header should have all of those names, or none",
                           tg_json_label(inputs).text);
    }
    return TG_OK;
}

/* A header may repeat a name, which then says nothing of the order. */
static bool are_distinct(const tg_pick *pick) {
    for (size_t i = 0; i < tg_min(pick->count, TG_MAX_INPUTS); i++)
        for (size_t j = 0; j < i; j++)
            if (pick->columns[i] == pick->columns[j])
                return false;
    return true;
}

tg_status tg_read_points_file(tg_data_file *file, tg_json description, tg_pick *points, tg_error *error) {
    tg_json inputs = tg_member(description, "inputs"),
            header = tg_member(tg_member(description, "column_names"), "points");
    tg_faults *faults = tg_arena_take(&file->decoded, 1, sizeof *faults);
    if (!faults)
        return TG_OUT_OF_MEMORY(error);
    tg_pick all = {.role = "points", .expected = points->expected};
    *points = all;
    if (!has_names(file, inputs, points) && !(has_names(file, header, points) && are_distinct(points))) {
        *points = all;
        TG_TRY(tg_choose_columns(file, points, 1, error));
        TG_TRY(check_places(file, inputs, points, error));
    }
    TG_TRY(tg_read_columns(file, points, 1, faults, error));
    return faults->listed ? tg_report_faults(faults, "Every row must be a point.", error) : TG_OK;
}
