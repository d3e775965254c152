/* Either order of a quaternion's entries gives valid rotations, so only a table's names can show a mix-up. */
#ifndef TG_VALUE_COLUMNS_H
#define TG_VALUE_COLUMNS_H

#include <jansson.h>

#include "core/manifold.h"

/* `names` lists the values' columns, and may be NULL. Warns of each rotation whose columns spell another
 * order or unit than the manifold's. */
void tg_warn_of_value_columns(const tg_manifold *manifold, const json_t *names, tg_warnings *warnings);

#endif
