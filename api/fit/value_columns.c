#include "api/fit/value_columns.h"

#include <strings.h>

#include "api/fit/angle_columns.h"
#include "manifolds/registry.h"

enum { ENTRIES = 4 };

static const struct {
    char entry;
    const char *words[7];
} SPELLINGS[] = {{'w', {"w", "0", "r", "s", "real", "scalar"}},
                 {'x', {"x", "1", "i"}},
                 {'y', {"y", "2", "j"}},
                 {'z', {"z", "3", "k"}}};

static char entry_spelled(const char *word, size_t length) {
    for (size_t i = 0; i < TG_COUNT(SPELLINGS); i++)
        for (const char *const *known = SPELLINGS[i].words; *known; known++)
            if (strlen(*known) == length && strncasecmp(*known, word, length) == 0)
                return SPELLINGS[i].entry;
    return 0;
}

static bool all_share(const char *const *names, size_t place, bool from_the_end) {
    char first = 0;
    for (size_t i = 0; i < ENTRIES; i++) {
        size_t length = strlen(names[i]);
        if (place >= length)
            return false;
        char own = names[i][from_the_end ? length - 1 - place : place];
        if (i > 0 && own != first)
            return false;
        first = own;
    }
    return true;
}

/* From what is left of the names without their common start and end, such as "q_" and a unit. */
static bool spell_order(const char *const *names, char order[ENTRIES + 1]) {
    size_t start = 0, end = 0;
    while (all_share(names, start, false))
        start++;
    while (all_share(names, end, true))
        end++;
    for (size_t i = 0; i < ENTRIES; i++) {
        size_t length = strlen(names[i]);
        order[i] = (char)(length > start + end ? entry_spelled(names[i] + start, length - start - end) : 0);
        if (!order[i] || memchr(order, order[i], i))
            return false;
    }
    order[ENTRIES] = 0;
    return true;
}

static void check_quaternion(const tg_manifold *manifold, const json_t *all, size_t first,
                             tg_warnings *warnings) {
    const char *names[ENTRIES], *read_as = manifold->type->choices[manifold->given.choice];
    char order[ENTRIES + 1];
    for (size_t i = 0; i < ENTRIES; i++)
        if (!(names[i] = json_string_value(json_array_get(all, first + i))))
            return;
    if (spell_order(names, order) && strcmp(order, read_as) != 0)
        tg_warn(warnings,
                "A quaternion's columns are named in the order %s, but read as %s. Name the order in the "
                "manifold, as in `quaternion(xyzw)`, or list the `columns` in its order.",
                order, read_as);
}

static void check_from(const tg_manifold *manifold, const json_t *names, size_t first,
                       tg_warnings *warnings) {
    if (manifold->type == &tg_quaternion)
        check_quaternion(manifold, names, first, warnings);
    if (manifold->type == &tg_euler || manifold->type == &tg_rotation_vector)
        tg_check_angle_columns(manifold, names, first, warnings);
    for (size_t i = 0; i < manifold->given.factor_count; i++) {
        check_from(manifold->given.factors[i], names, first, warnings);
        first += manifold->given.factors[i]->shape.size;
    }
}

void tg_warn_of_value_columns(const tg_manifold *manifold, const json_t *names, tg_warnings *warnings) {
    check_from(manifold, names, 0, warnings);
}
