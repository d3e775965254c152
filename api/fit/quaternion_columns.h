/* Either order of a quaternion's entries gives valid rotations, so only a table's names can show a mix-up. */
#ifndef TG_QUATERNION_COLUMNS_H
#define TG_QUATERNION_COLUMNS_H

#include <jansson.h>

#include "core/manifold.h"

/* `names` lists the values' columns, and may be NULL. Warns of each quaternion whose columns spell another
   order than the one in which it is read. */
void tg_warn_of_quaternion_order(const tg_manifold *manifold, const json_t *names, tg_warnings *warnings);

#endif
