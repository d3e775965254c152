/* The surrogate file: what is exported, and what the database holds. docs/format.md describes it. */
#ifndef TG_SURROGATE_FILE_H
#define TG_SURROGATE_FILE_H

#include "api/files/safetensors.h"
#include "core/surrogate.h"

#define TG_SURROGATE_KIND "tangentd surrogate"

/* `description` is an object of facts about the fit. Its reference is taken. */
void tg_put_surrogate_file(tg_buffer *out, const tg_surrogate *surrogate, json_t *description);

/* Checks the file as untrusted, and prepares the surrogate, whose arena must be freed whatever this returns.
   The description lies in that arena. */
tg_status tg_open_surrogate_file(tg_text file, size_t manifold_limit, tg_surrogate *surrogate,
                                 tg_json *description, tg_error *error);

#endif
