#include "api/files/pick.h"

static bool next_item(tg_json chosen, tg_json *item) {
    if (tg_is_list(chosen))
        return tg_json_next(chosen, item);
    bool is_first = !item->at;
    *item = (tg_json){chosen.at, chosen.end, ""};
    return is_first;
}

static tg_status gather(tg_pick *pick, size_t **columns, tg_column_finder *find, void *file,
                        tg_error *error) {
    size_t capacity = 0, index = 0;
    for (tg_json item = {0}; next_item(pick->chosen, &item); index++) {
        size_t first = 0, count = 1;
        TG_TRY(tg_within(find(file, item, &first, &count, error), error,
                         tg_is_list(pick->chosen) ? "%s[%zu]" : "%s", pick->chosen.name, index));
        if (tg_plus(pick->count, count) > TG_MOST_PICKED)
            return TG_FAIL_AT(error, TG_TOO_LARGE, pick->chosen.name, "more than %d columns are chosen",
                              TG_MOST_PICKED);
        if (!tg_reserve(columns, &capacity, pick->count + count, sizeof **columns))
            return TG_OUT_OF_MEMORY(error);
        for (size_t i = 0; i < count; i++)
            (*columns)[pick->count++] = first + i;
    }
    return pick->count > 0
               ? TG_OK
               : TG_FAIL_AT(error, TG_INVALID, pick->chosen.name, "no column of numbers is chosen");
}

tg_status tg_list_columns(tg_arena *arena, tg_pick *pick, tg_column_finder *find, void *file,
                          tg_error *error) {
    size_t *columns = NULL;
    pick->count = 0;
    tg_status status = gather(pick, &columns, find, file, error);
    if (status == TG_OK && !(pick->columns = tg_arena_take(arena, pick->count, sizeof *columns)))
        status = TG_OUT_OF_MEMORY(error);
    if (status == TG_OK && columns)
        memcpy(pick->columns, columns, pick->count * sizeof *columns);
    free(columns);
    return status;
}
