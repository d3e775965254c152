/* Command-line options, from a table that also gives the help. */
#ifndef TG_OPTIONS_H
#define TG_OPTIONS_H

#include <stdio.h>

#include "core/base/status.h"

enum { TG_MOST_REPEATS = 64 };

typedef struct {
    size_t count;
    const char *items[TG_MOST_REPEATS];
} tg_string_list;

/* The types that they set: bool, const char *, tg_string_list, size_t (at least 1; sizes take K, M, G and T),
 * double (times take s, m, h and d). */
typedef enum { TG_SWITCH, TG_TEXT, TG_TEXTS, TG_WHOLE, TG_BYTES, TG_SECONDS } tg_option_kind;

/* Tables end in an entry without a name. */
typedef struct {
    const char *name;
    tg_option_kind kind;
    size_t offset;
    const char *argument, *help;
    bool from_environment; /* as TANGENTD_NAME; a list's items between commas */
    char letter;
} tg_option;

/* Moves the other arguments to the front, after the first; `*rest` counts them with it. With --help, returns
 * TG_CANCELLED. */
tg_status tg_parse_options(const tg_option *options, int count, char **arguments, void *settings, int *rest,
                           tg_error *error);

void tg_print_options(FILE *out, const tg_option *options);

/* Reads a token from the file, if one is named, without the line end. The memory is never freed. */
tg_status tg_read_token_file(const char *path, const char **token, tg_error *error);

#endif
