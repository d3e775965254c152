/* Lets long arithmetic be cancelled between its steps. A zeroed watch never cancels. */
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

#endif
