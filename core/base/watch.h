/* Lets long arithmetic be cancelled between its steps. A zeroed watch never cancels, and one that has
 * cancelled keeps saying so. */
#ifndef TG_WATCH_H
#define TG_WATCH_H

#include "core/base/status.h"

typedef struct {
    tg_status (*check)(void *context); /* fills in the error if it is not TG_OK */
    void *context;
} tg_watch;

static inline tg_status tg_keep_watch(tg_watch watch) {
    return watch.check ? watch.check(watch.context) : TG_OK;
}

/* For steps that report only that they failed: the watch's verdict, or else that memory ran out. */
static inline tg_status tg_why_stopped(tg_watch watch, tg_error *failure) {
    TG_TRY(tg_keep_watch(watch));
    return TG_OUT_OF_MEMORY(failure);
}

#endif
