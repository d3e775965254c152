/* Each parser written here, behind one signature. The fuzzer runs these, and the unit tests replay what it
 * has found. */
#ifndef TG_FUZZ_TARGETS_H
#define TG_FUZZ_TARGETS_H

#include "api/text/encoding.h"

/* Returns whether the input was accepted. */
typedef bool fuzz_target(tg_text input);

/* json, manifold, npy, table or surrogate; NULL for any other name. */
fuzz_target *find_fuzz_target(const char *name);

#endif
