/* A replica's tie to its primary. Versions never change, so all it must learn is which were added or deleted:
   it polls the primary's revision, and when that moves, checks each name that it holds. */
#ifndef TG_FOLLOWER_H
#define TG_FOLLOWER_H

#include "server/remote.h"
#include "server/service.h"

typedef struct tg_follower tg_follower;

/* Sets the service's `follower`. */
tg_status tg_start_follower(tg_service *service, tg_error *error);

/* Once the service is stopping. It is then for free(). */
void tg_stop_follower(tg_follower *follower);

bool tg_has_met_primary(const tg_follower *follower);
bool tg_primary_is_up(const tg_follower *follower);

/* Whether it has failed to check what it holds against the primary. */
bool tg_is_behind(const tg_follower *follower);

/* Runs an exchange that has its path. TG_UNAVAILABLE if the primary is down. */
tg_status tg_ask_primary(tg_follower *follower, tg_exchange *exchange, tg_error *error);

/* A held entry, which is also cached. `ticket` is from the miss. */
tg_status tg_fetch_from_primary(tg_follower *follower, const tg_reference *reference, uint64_t ticket,
                                tg_cached **entry, tg_error *error);

#endif
