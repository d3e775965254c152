#include "server/service.h"

tg_transaction tg_begin_change(tg_service *service, const char *name, const tg_reference *deleted,
                               tg_error *error) {
    tg_cache_begin_change(service->cache, name, deleted);
    return tg_begin_write(service->store, error);
}

tg_status tg_end_change(tg_service *service, const char *name, tg_transaction *transaction) {
    tg_status status = tg_end(transaction);
    tg_cache_end_change(service->cache, name);
    service->revision++;
    return status;
}
