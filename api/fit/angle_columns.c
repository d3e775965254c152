#include "api/fit/angle_columns.h"

#include <ctype.h>
#include <strings.h>

#include "manifolds/support/angles.h"

/* The axis that aircraft and ROS give the angle, or '?'. */
static char axis_named(const char *name) {
    if (strcasestr(name, "yaw") || strcasestr(name, "heading"))
        return 'z';
    return (char)(strcasestr(name, "pitch") ? 'y' : strcasestr(name, "roll") ? 'x' : '?');
}

/* Whether a word of the name is the unit, or the first three letters of it or more. */
static bool names_unit(const char *name, const char *unit) {
    for (size_t length = 0; *name; name += tg_max(length, 1)) {
        for (length = 0; isalpha((unsigned char)name[length]);)
            length++;
        if (length >= 3 && strncasecmp(name, unit, length) == 0)
            return true;
    }
    return false;
}

void tg_check_angle_columns(const tg_manifold *manifold, const json_t *names, size_t first,
                            tg_warnings *warnings) {
    const tg_parameters *given = &manifold->given;
    const char *other = manifold->type->forms[given->form == TG_RADIANS ? TG_DEGREES : TG_RADIANS];
    char reversed[4] = "";
    for (size_t i = 0; i < 3; i++) {
        const char *name = json_string_value(json_array_get(names, first + i));
        if (!name)
            return;
        reversed[2 - i] = axis_named(name);
        if (names_unit(name, other) || (given->form == TG_RADIANS && strstr(name, "°")))
            tg_warn(warnings,
                    "Columns of angles are named as %s, but read as %s. Name the unit in the manifold, as in "
                    "`%s(%s%s%s)`.",
                    other, manifold->type->forms[given->form], manifold->type->name, given->sequence,
                    *given->sequence ? "," : "", other);
    }
    /* Other sequences go with other conventions for which axis is up. */
    bool roll_leads = strcmp(reversed, "zyx") == 0;
    if ((roll_leads || strcmp(reversed, "xyz") == 0) && strcasecmp(reversed, given->sequence) == 0)
        tg_warn(warnings,
                "The columns are named %s, but %s takes the angle about %c first. The usual sequence for "
                "that order is `%s`.",
                roll_leads ? "roll, pitch, yaw" : "yaw, pitch, roll", given->sequence, reversed[0],
                roll_leads ? "xyz" : "ZYX");
}
