/* Every manifold type. To add one, write its file and add its line here. */
#ifndef TG_REGISTRY_H
#define TG_REGISTRY_H

#include "core/manifold.h"

#define TG_MANIFOLD_TYPES(X) \
    X(euclidean)             \
    X(sphere)                \
    X(hyperbolic)            \
    X(torus)                 \
    X(quaternion)            \
    X(euler)                 \
    X(rotation_vector)       \
    X(rotation)              \
    X(orthogonal)            \
    X(unitary)               \
    X(special_unitary)       \
    X(compact_symplectic)    \
    X(compact_group)         \
    X(rigid)                 \
    X(general_linear)        \
    X(stiefel)               \
    X(grassmann)             \
    X(complex_grassmann)     \
    X(flag)                  \
    X(spd)                   \
    X(hpd)                   \
    X(psd)                   \
    X(segre)                 \
    X(fixed_rank)            \
    X(product_manifold)

#define TG_DECLARE_TYPE(name) extern const tg_manifold_type tg_##name;
TG_MANIFOLD_TYPES(TG_DECLARE_TYPE)

/* Ends in NULL. */
extern const tg_manifold_type *const tg_manifold_types[];

#endif
