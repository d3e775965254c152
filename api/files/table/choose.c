/* Which of a table's columns a request means. Release 1.0.0 took a vector, or a date that is not ISO, for
   text, and numbered the cells after it otherwise. A choice that it could read still means the same. */
#include "api/files/table/names.h"
#include "api/files/table/table.h"

typedef struct {
    const tg_dialect *dialect;
    size_t *old_columns, old_count; /* for each index of that release, a column or SIZE_MAX */
    bool is_old, differs;
} numbering;

static tg_status find(void *context, tg_json item, size_t *first, size_t *count, tg_error *error) {
    numbering *n = context;
    const tg_dialect *dialect = n->dialect;
    if (tg_is_string(item)) {
        char name[256] = "";
        tg_span span;
        TG_TRY(tg_read_text(item, name, sizeof name, error));
        TG_TRY(tg_find_columns(dialect, name, &span, error));
        *first = span.first;
        *count = span.count;
        return n->is_old && dialect->slots[dialect->cell_of[*first]].was_text ? TG_INVALID : TG_OK;
    }
    TG_TRY(tg_read_count(item, 0, (n->is_old ? n->old_count : dialect->columns) - 1, first, error));
    if (n->is_old) {
        n->differs = n->differs || n->old_columns[*first] != *first;
        *first = n->old_columns[*first];
    }
    return *first == SIZE_MAX ? TG_INVALID : TG_OK;
}

static size_t old_cells(const tg_slot *slot) {
    return slot->words - slot->was_joined;
}

static bool number_as_before(tg_arena *arena, numbering *n) {
    const tg_slot *slots = n->dialect->slots, *end = slots + n->dialect->width;
    bool is_other = false;
    for (const tg_slot *slot = slots; slot < end; slot++) {
        n->old_count += old_cells(slot);
        is_other = is_other || old_cells(slot) != slot->size;
    }
    if (!is_other || !(n->old_columns = tg_arena_take(arena, n->old_count, sizeof(size_t))))
        return false;
    size_t *next = n->old_columns;
    for (const tg_slot *slot = slots; slot < end; slot++)
        for (size_t i = 0; i < old_cells(slot); i++)
            *next++ = slot->is_numeric && !slot->was_text ? slot->first : SIZE_MAX;
    return true;
}

static bool choose_as_before(tg_arena *arena, const tg_dialect *dialect, tg_pick *picks, size_t count) {
    numbering old = {dialect, .is_old = true};
    tg_error ignored;
    bool is_readable = !dialect->as_previewed && number_as_before(arena, &old);
    for (size_t i = 0; i < count && is_readable; i++)
        is_readable = picks[i].chosen.at && tg_list_columns(arena, &picks[i], find, &old, &ignored) == TG_OK;
    return is_readable && old.differs;
}

static size_t list_numbers(const tg_dialect *dialect, bool with_new, size_t *columns) {
    size_t count = 0;
    for (size_t i = 0; i < dialect->columns; i++) {
        const tg_slot *slot = &dialect->slots[dialect->cell_of[i]];
        if (slot->is_numeric && (with_new || !slot->was_text))
            columns[count++] = i;
    }
    return count;
}

static tg_status choose_all(tg_arena *arena, const tg_dialect *dialect, tg_pick *pick, tg_warnings *warnings,
                            tg_error *error) {
    if (!(pick->columns = tg_arena_take(arena, dialect->columns, sizeof(size_t))))
        return TG_OUT_OF_MEMORY(error);
    size_t all = list_numbers(dialect, true, pick->columns);
    bool is_old = !dialect->as_previewed && pick->expected > 0 &&
                  list_numbers(dialect, false, pick->columns) == pick->expected;
    pick->count = list_numbers(dialect, !is_old, pick->columns);
    if (pick->count < all)
        tg_warn(warnings,
                "The vectors and dates in the file of %s were left out, since its other numbers are enough.",
                pick->role);
    return pick->count > 0 ? TG_OK : TG_FAIL(error, TG_INVALID, "no column of numbers is chosen");
}

tg_status tg_choose_in_table(tg_arena *arena, const tg_dialect *dialect, tg_pick *picks, size_t count,
                             tg_warnings *warnings, tg_error *error) {
    if (choose_as_before(arena, dialect, picks, count)) {
        tg_warn(warnings,
                "The indices in `columns` were taken to count the table's cells, as each then picks a plain "
                "number. To count a vector's entries and a whole date as /preview does, set "
                "`table.as_previewed`.");
        return TG_OK;
    }
    for (tg_pick *pick = picks; pick < picks + count; pick++)
        TG_TRY(pick->chosen.at ? tg_list_columns(arena, pick, find, &(numbering){dialect}, error)
                               : choose_all(arena, dialect, pick, warnings, error));
    return TG_OK;
}
