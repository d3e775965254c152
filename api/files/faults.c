#include "api/files/faults.h"

#include "core/base/memory.h"

void tg_note_fault(tg_faults *faults, size_t row, const tg_error *cause) {
    size_t place = faults->listed;
    while (place > 0 && faults->rows[place - 1] > row)
        place--;
    if (place == TG_LISTED_FAULTS || (place > 0 && faults->rows[place - 1] == row))
        return;
    faults->listed = tg_min(faults->listed + 1, TG_LISTED_FAULTS);
    for (size_t i = faults->listed - 1; i > place; i--) {
        faults->rows[i] = faults->rows[i - 1];
        faults->causes[i] = faults->causes[i - 1];
    }
    faults->rows[place] = row;
    faults->causes[place] = *cause;
}

tg_status tg_report_faults(const tg_faults *faults, const char *advice, tg_error *error) {
    const char *unit = faults->lines ? "line" : "sample";
    tg_error_set(error, faults->causes[0].status, faults->causes[0].field, "%s", "");
    if (faults->count > 1)
        tg_error_append(error, "%zu rows are invalid: ", faults->count);
    for (size_t i = 0; i < faults->listed; i++) {
        size_t number = faults->lines ? faults->lines[faults->rows[i]] : faults->rows[i];
        if (i < TG_EXPLAINED_FAULTS)
            tg_error_append(error, "%s%s %zu: %.200s", i ? "; " : "", unit, number,
                            faults->causes[i].message);
        else
            tg_error_append(error, i == TG_EXPLAINED_FAULTS ? "; and %zu" : ", %zu", number);
    }
    tg_error_append(error, "%s. %s", faults->count > faults->listed ? ", ..." : "", advice);
    return error->status;
}
