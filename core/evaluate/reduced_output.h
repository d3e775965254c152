/* The values of a tall surrogate often fill few of their n rows' dimensions. In an orthonormal basis of
   those, the same surrogate lives on a much smaller manifold of the same type, and its values are the
   coordinates in that basis. */
#ifndef TG_REDUCED_OUTPUT_H
#define TG_REDUCED_OUTPUT_H

#include "core/surrogate.h"

/* `reduced` borrows from `surrogate`, and holds the n × r `basis` in its own arena, which must be freed
   whatever this returns. */
tg_status tg_reduce_output(const tg_surrogate *surrogate, tg_surrogate *reduced, tg_matrix *basis,
                           tg_error *error);

#endif
