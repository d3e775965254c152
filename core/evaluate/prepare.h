/* What makes a loaded surrogate fast. None of it is stored. */
#ifndef TG_PREPARE_H
#define TG_PREPARE_H

#include "core/surrogate.h"

/* Adds what tiles may change to the `rounding` of each patch that suits them, in `accuracies` or if that is
   NULL in the patches. A bound that meets the tolerance, 0 for none, still does. This depends on the stored
   numbers alone, so every reader on every processor reports the same bound. */
void tg_allow_for_tiles(const tg_surrogate *surrogate, bool must_be_faithful, double tolerance,
                        tg_accuracy *accuracies);

/* Cuts the tiles that were allowed for, in the surrogate's arena, and chooses the formulas for its bounds.
   Its accuracies must not change afterwards. */
tg_status tg_prepare_surrogate(tg_surrogate *surrogate, tg_error *error);

#endif
