/* Rewrites the summaries that a migration has marked as stale, so that lists agree with /bound. */
#ifndef TG_REFRESH_H
#define TG_REFRESH_H

#include "server/store/db.h"

/* Commits as it goes, so an interrupted start loses little. Adds those rewritten to `count`. */
tg_status tg_refresh_summaries(tg_store *store, size_t *count, tg_error *error);

#endif
