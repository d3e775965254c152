#include "api/files/arrays.h"

#include <stdio.h>

#include "api/files/table/names.h"

/* Names and columns are found by looking at each array. */
enum { MOST_ARRAYS = 1000, LISTED_ARRAYS = 20, LONGEST_NAME = 200 };

/* Without its ending; empty for a member that is no array. */
static tg_text array_name(const tg_archive *archive, size_t member) {
    tg_text name = tg_as_text(tg_member_name(archive, member));
    bool is_array = tg_length(name) > 4 && strcmp(name.end - 4, ".npy") == 0;
    return (tg_text){name.at, is_array ? name.end - 4 : name.at};
}

bool tg_is_npz(const tg_archive *archive) {
    for (size_t i = 0; i < tg_member_count(archive); i++)
        if (tg_length(array_name(archive, i)))
            return true;
    return false;
}

tg_status tg_open_npz(tg_arena *arena, tg_archive *archive, tg_arrays *arrays, tg_error *error) {
    size_t members = tg_member_count(archive);
    if (members > MOST_ARRAYS)
        return TG_FAIL(error, TG_BAD_FILE, "the .npz file has more than %d arrays; stack them", MOST_ARRAYS);
    *arrays = (tg_arrays){arena, archive, tg_arena_take(arena, members, sizeof(tg_named_array))};
    for (size_t i = 0; i < members && !arena->failed; i++) {
        tg_text name = tg_shorten(array_name(archive, i), LONGEST_NAME);
        if (name.at < name.end)
            arrays->all[arrays->count++] =
                (tg_named_array){tg_clone_text(arena, name.at, tg_length(name)), i, .first = SIZE_MAX};
    }
    return arena->failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}

static size_t rows_of(const tg_array *array) {
    return array->rank ? array->dims[0] : 1;
}

static size_t width_of(const tg_array *array) {
    return array->rank > 1 ? tg_product(array->dims + 1, array->rank - 1) : 1;
}

static void place(tg_arrays *arrays, tg_named_array *named) {
    if (named->first == SIZE_MAX) {
        named->first = arrays->columns;
        arrays->columns = tg_plus(arrays->columns, width_of(&named->array));
    }
}

tg_status tg_open_npy(tg_arena *arena, tg_text file, tg_arrays *arrays, tg_error *error) {
    *arrays = (tg_arrays){arena, NULL, tg_arena_take(arena, 1, sizeof(tg_named_array)), 1};
    if (!arrays->all)
        return TG_OUT_OF_MEMORY(error);
    *arrays->all = (tg_named_array){.is_read = true, .first = SIZE_MAX};
    TG_TRY(tg_read_npy(arena, file, &arrays->all->array, error));
    place(arrays, arrays->all);
    arrays->rows = rows_of(&arrays->all->array);
    return TG_OK;
}

static tg_status gather(void *file, tg_text chunk, tg_error *error) {
    tg_put_bytes(file, chunk.at, tg_length(chunk));
    return tg_buffer_status(file, error);
}

/* `has_other_type` tells a sound array of text or objects from a damaged one. */
static tg_status read_array(tg_arrays *arrays, tg_named_array *named, bool *has_other_type, tg_error *error) {
    tg_buffer file = {0};
    tg_array *array = &named->array;
    tg_status status = array->x ? TG_OK : tg_unpack(arrays->archive, named->member, gather, &file, error);
    if (status == TG_OK && !array->x) {
        tg_text text = {file.data, file.data + file.size};
        status = tg_spend(arrays->archive, tg_times(tg_npy_size(text), sizeof(double)), error);
        status = status == TG_OK ? tg_read_npy(arrays->arena, text, array, error) : status;
        *has_other_type = status == TG_BAD_FILE;
    }
    tg_buffer_free(&file);
    named->is_read = true;
    if (status == TG_BAD_FILE || status == TG_MALFORMED)
        tg_error_append(error, " (the array \"%.60s\")", named->name);
    return status;
}

tg_status tg_lay_out_arrays(tg_arrays *arrays, tg_error *error) {
    tg_named_array *all = arrays->all, *end = all + arrays->count;
    for (tg_named_array *each = all; each < end; each++) {
        bool has_other_type = false;
        tg_status status = each->is_read ? TG_OK : read_array(arrays, each, &has_other_type, error);
        TG_TRY(has_other_type ? TG_OK : status);
    }
    size_t most = 0;
    for (const tg_named_array *each = all; each < end; each++) {
        size_t alike = 0, rows = rows_of(&each->array);
        for (const tg_named_array *other = all; other < end && each->array.x && each->array.rank; other++)
            alike += other->array.x && other->array.rank && rows_of(&other->array) == rows;
        if (alike > most || (alike == most && alike > 0 && rows > arrays->rows)) {
            most = alike;
            arrays->rows = rows;
        }
    }
    for (tg_named_array *each = all; each < end; each++)
        if (each->array.x && each->array.rank && rows_of(&each->array) == arrays->rows)
            place(arrays, each);
    return arrays->columns ? TG_OK
                           : TG_FAIL(error, TG_BAD_FILE, "the file has no array with rows of numbers");
}

static void list_arrays(const tg_arrays *arrays, tg_error *error) {
    for (size_t i = 0; i < tg_min(arrays->count, LISTED_ARRAYS); i++)
        tg_error_append(error, "%s%.30s", i ? ", " : "; it has ", arrays->all[i].name);
}

static tg_named_array *named(const tg_arrays *arrays, tg_text name) {
    tg_named_array *best = NULL;
    int highest = 0;
    for (tg_named_array *each = arrays->all; arrays->archive && each < arrays->all + arrays->count; each++) {
        int like = tg_likeness(tg_as_text(each->name), name);
        best = like > highest ? each : like == highest ? NULL : best;
        highest = like > highest ? like : highest;
    }
    return best;
}

static tg_status find(void *context, tg_json item, size_t *first, size_t *count, tg_error *error) {
    tg_arrays *arrays = context;
    if (!tg_is_string(item)) {
        size_t columns = 0;
        for (const tg_named_array *each = arrays->all; each < arrays->all + arrays->count; each++)
            columns +=
                each->first != SIZE_MAX && rows_of(&each->array) == arrays->rows ? width_of(&each->array) : 0;
        return tg_read_count(item, 0, tg_max(columns, 1) - 1, first, error);
    }
    char name[256] = "";
    TG_TRY(tg_read_text(item, name, sizeof name, error));
    tg_text wanted = tg_as_text(name);
    size_t index = SIZE_MAX;
    tg_named_array *found = named(arrays, wanted);
    if (!found && tg_take_index(&wanted, &index))
        found = named(arrays, wanted);
    if (!arrays->archive)
        return TG_FAIL(error, TG_INVALID, "a .npy file has no names; give a zero-based index instead");
    if (!found) {
        tg_error_set(error, TG_INVALID, "", "the .npz file has no array \"%.60s\"", name);
        list_arrays(arrays, error);
        return TG_INVALID;
    }
    TG_TRY(read_array(arrays, found, &(bool){false}, error));
    place(arrays, found);
    bool is_whole = wanted.end[0] == 0;
    if (!is_whole && index >= width_of(&found->array))
        return TG_FAIL(error, TG_INVALID, "\"%.60s\" is past the %zu numbers in a row of that array", name,
                       width_of(&found->array));
    *first = found->first + (is_whole ? 0 : index);
    *count = is_whole ? width_of(&found->array) : 1;
    return TG_OK;
}

const tg_named_array *tg_array_at(const tg_arrays *arrays, size_t column) {
    const tg_named_array *each = arrays->all;
    while (each + 1 < arrays->all + arrays->count &&
           (column < each->first || column - each->first >= width_of(&each->array)))
        each++;
    return each;
}

static tg_status copy_columns(tg_arrays *arrays, tg_pick *pick, tg_error *error) {
    const tg_named_array *lead = tg_array_at(arrays, pick->columns[0]), *from = lead;
    bool is_whole = pick->count == width_of(&lead->array);
    for (size_t i = 0; i < pick->count; i++)
        is_whole = is_whole && pick->columns[i] == lead->first + i;
    size_t rows = rows_of(&lead->array), size = tg_times(rows, pick->count);
    if (is_whole && arrays->archive) {
        pick->array = lead->array;
        pick->array.x = tg_clone(arrays->arena, lead->array.x, size); /* Rows are dropped in place. */
        return pick->array.x ? TG_OK : TG_OUT_OF_MEMORY(error);
    }
    TG_TRY(arrays->archive ? tg_spend(arrays->archive, tg_times(size, sizeof(double)), error) : TG_OK);
    pick->array = (tg_array){2, {rows, pick->count}, size, tg_doubles(arrays->arena, size)};
    if (!pick->array.x)
        return TG_OUT_OF_MEMORY(error);
    for (size_t i = 0; i < pick->count; i++) {
        if (pick->columns[i] - from->first >= width_of(&from->array))
            from = tg_array_at(arrays, pick->columns[i]);
        if (rows_of(&from->array) != rows)
            return TG_FAIL_AT(error, TG_WRONG_SHAPE, pick->chosen.name,
                              "\"%.60s\" has %zu rows, and \"%.60s\" %zu", lead->name, rows, from->name,
                              rows_of(&from->array));
        for (size_t row = 0, width = width_of(&from->array); row < rows; row++)
            pick->array.x[row * pick->count + i] =
                from->array.x[row * width + pick->columns[i] - from->first];
    }
    return TG_OK;
}

/* The array with the name of the role, or the only one. */
static tg_status pick_whole(tg_arrays *arrays, tg_pick *pick, tg_error *error) {
    tg_named_array *found = arrays->all;
    if (arrays->count != 1 && !(found = named(arrays, tg_as_text(pick->role)))) {
        tg_error_set(error, TG_MISSING_FIELD, "", "say in `columns.%s` which arrays of the .npz file to take",
                     pick->role);
        list_arrays(arrays, error);
        return TG_MISSING_FIELD;
    }
    TG_TRY(read_array(arrays, found, &(bool){false}, error));
    place(arrays, found);
    pick->array = found->array;
    pick->count = width_of(&found->array) <= TG_MOST_NAMED_COLUMNS ? width_of(&found->array) : 0;
    if (!(pick->columns = tg_arena_take(arrays->arena, pick->count, sizeof(size_t))))
        return TG_OUT_OF_MEMORY(error);
    for (size_t i = 0; i < pick->count; i++)
        pick->columns[i] = found->first + i;
    return TG_OK;
}

static bool has_index(tg_json chosen) {
    bool found = chosen.at && !tg_is_list(chosen) && !tg_is_string(chosen);
    for (tg_json item = {0}; tg_is_list(chosen) && tg_json_next(chosen, &item);)
        found = found || !tg_is_string(item);
    return found;
}

tg_status tg_pick_from_arrays(tg_arrays *arrays, tg_pick *picks, size_t count, tg_error *error) {
    for (size_t i = 0; i < count && arrays->columns == 0; i++)
        TG_TRY(has_index(picks[i].chosen) ? tg_lay_out_arrays(arrays, error) : TG_OK);
    for (tg_pick *pick = picks; pick < picks + count; pick++) {
        TG_TRY(pick->chosen.at ? tg_list_columns(arrays->arena, pick, find, arrays, error)
                               : pick_whole(arrays, pick, error));
        TG_TRY(pick->chosen.at ? copy_columns(arrays, pick, error) : TG_OK);
    }
    return TG_OK;
}

const char *tg_array_column_name(tg_arena *arena, const tg_arrays *arrays, size_t column) {
    const tg_named_array *owner = tg_array_at(arrays, column);
    if (!owner->name || width_of(&owner->array) == 1)
        return owner->name;
    char name[LONGEST_NAME + 32];
    snprintf(name, sizeof name, "%s[%zu]", owner->name, column - owner->first);
    return tg_clone_text(arena, name, strlen(name));
}
