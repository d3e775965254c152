/* {{name}} in a deck or a command, replaced by that input of a point.

   {{name}}         every digit that the number has
   {{name:8}}       as many digits as fit in exactly that many columns
   {{name:12.5e}}   as printf writes it, with e, E, f, g or G
   \{{              the two braces themselves

   Other text between braces stays, unless it looks like a misspelt name or a formula. */
#ifndef TG_PLACEHOLDERS_H
#define TG_PLACEHOLDERS_H

#include "api/text/buffer.h"
#include "api/text/encoding.h"
#include "core/box.h"

typedef struct {
    size_t count;
    const char *names[TG_MAX_INPUTS + 1]; /* with a NULL after them */
} tg_inputs;

/* Appends the text with the point's numbers in it, and sets a bit of `used` for each input that it names.
   Without `x` it only checks. `where` names the text in errors. */
tg_status tg_fill_placeholders(tg_text text, const char *where, const tg_inputs *inputs, const double *x,
                               tg_buffer *out, uint64_t *used, tg_error *error);

/* Whether some input's placeholder is in the text, whatever else is. */
bool tg_names_an_input(tg_text text, const tg_inputs *inputs);

#endif
