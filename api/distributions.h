/* The field `distributions`: how each of a surrogate's inputs is distributed. */
#ifndef TG_DISTRIBUTIONS_H
#define TG_DISTRIBUTIONS_H

#include "api/record.h"
#include "core/statistics/distribution.h"

/* A list with a name or null for each input; NULL if the surrogate has no names. */
json_t *tg_input_names(const tg_record *record);

/* One for each input, within the domain. Warns where that cuts a tail off. */
tg_status tg_read_distributions(tg_arena *arena, tg_json json, const tg_record *record,
                                tg_distribution *distributions, tg_warnings *warnings, tg_error *error);

/* In full, as a request may give them. */
json_t *tg_distributions_json(const tg_distribution *distributions, size_t inputs);

#endif
