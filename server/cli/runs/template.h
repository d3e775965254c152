/* The folder that each run gets a copy of. It is listed once, and the files to fill in are read then. */
#ifndef TG_TEMPLATE_H
#define TG_TEMPLATE_H

#include <sys/stat.h>

#include "server/cli/runs/placeholders.h"

typedef struct tg_item {
    struct tg_item *next; /* a folder comes before what it holds */
    const char *path;     /* from the root */
    mode_t mode;
    off_t size;
    const char *link; /* what its copy points to, for a symbolic link */
    tg_text text;     /* for a file to fill in */
} tg_item;

typedef struct {
    const char *root; /* absolute */
    tg_item *items;
} tg_template;

/* `left_out` are paths from the root, and `runs` is a folder that is left out wherever it lies. */
tg_status tg_list_template(tg_arena *arena, const char *folder, const char *const left_out[2],
                           const char *runs, tg_template *template, tg_error *error);

/* Reads the file, whose copies will then be filled in. */
tg_status tg_mark_for_filling(tg_arena *arena, tg_template *template, const char *path, tg_error *error);

/* Refuses a path that leads through a link to a folder which all runs would share. */
tg_status tg_check_private(const tg_template *template, const char *path, tg_error *error);

/* A small file that has an input's placeholder and is not to be filled in, or NULL. */
const char *tg_find_unfilled(const tg_template *template, const tg_inputs *inputs);

/* Into the current folder. */
tg_status tg_copy_template(const tg_template *template, const tg_inputs *inputs, const double *x,
                           tg_error *error);

#endif
