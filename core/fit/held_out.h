/* Keeps, for samples from all over a fit, what the others predict there. That is for users to look at, and
   no bound depends on it. */
#ifndef TG_HELD_OUT_H
#define TG_HELD_OUT_H

#include "core/base/thinning.h"
#include "core/fit/fitter.h"

/* No two samples have one slot, so tasks may share this. */
typedef struct {
    size_t stride;
    tg_held_out slots;
    bool *is_filled;
} tg_held_out_slots;

/* For that many samples, in the fitter's arena, which says if memory ran out. */
tg_held_out_slots tg_new_held_out_slots(tg_fitter *fitter, size_t samples);

static inline bool tg_has_slot(const tg_held_out_slots *held, size_t sample) {
    return sample % held->stride == tg_drawn_from(sample / held->stride, held->stride);
}

/* Replaces what the sample's slot holds, if it has one. */
void tg_fill_slot(const tg_fitter *fitter, const tg_held_out_slots *held, const tg_samples *samples,
                  size_t sample, const double *predicted);

/* Makes the filled slots part of the fit's result. */
tg_status tg_keep_held_out(tg_fitter *fitter, const tg_held_out_slots *held);

#endif
