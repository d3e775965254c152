/* The user's command, as words. No shell is involved. */
#ifndef TG_COMMAND_H
#define TG_COMMAND_H

#include "core/base/memory.h"
#include "core/base/status.h"

/* There is room for a point after the words, and for a NULL. */
typedef struct {
    size_t count;
    char *words[256];
} tg_program;

/* Splits at spaces. Quotes and backslashes group and escape as in a shell; nothing is expanded. */
tg_status tg_split_command(tg_arena *arena, const char *command, tg_program *program, tg_error *error);

/* Fails if there is nothing of that name to run, which is better learnt before a job is started. */
tg_status tg_find_program(const tg_program *program, tg_error *error);

/* The same for runs in folders of their own. A relative path means the copy of a file in `template`, which
   may be NULL; if there is no such file, it is made absolute. */
tg_status tg_place_program(tg_arena *arena, tg_program *program, const char *template, tg_error *error);

#endif
