#include "manifolds/registry.h"

#define TYPE_ADDRESS(name) &tg_##name,
const tg_manifold_type *const tg_manifold_types[] = {TG_MANIFOLD_TYPES(TYPE_ADDRESS) NULL};
