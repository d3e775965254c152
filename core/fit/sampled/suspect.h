/* Where a lesson's misses suggest a jump or a kink. */
#ifndef TG_SUSPECT_H
#define TG_SUSPECT_H

#include "core/fit/learn/learner.h"

typedef struct {
    size_t row, input; /* the line through that run, along that input */
    size_t degree;     /* a ripple of which is about how well the place is known */
    bool is_step;      /* in the misses */
} tg_suspect;

/* `cleared` has a bit for each input along which a zoom found nothing; those are suspected last, unless
   steps are heeded and the misses show one. */
tg_status tg_find_suspect(const tg_lesson *lesson, uint64_t cleared, bool heeds_steps, tg_suspect *suspect,
                          tg_error *error);

#endif
