/* Any three numbers are a rotation, so only a table's names can show a mix-up of their order or unit. */
#ifndef TG_ANGLE_COLUMNS_H
#define TG_ANGLE_COLUMNS_H

#include <jansson.h>

#include "core/manifold.h"

/* For an `euler` or a `rotation_vector` whose columns are named from `first` on. */
void tg_check_angle_columns(const tg_manifold *manifold, const json_t *names, size_t first,
                            tg_warnings *warnings);

#endif
