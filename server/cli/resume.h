/* Finding the job that the same `tangentd fit` started before. A small file, named after the daemon and the
   whole request, lists the jobs. Where it cannot be written, a job is still found by its name, for a hint. */
#ifndef TG_RESUME_H
#define TG_RESUME_H

#include "server/cli/cli.h"

typedef struct {
    uint64_t request; /* a digest */
    tg_label name;    /* of the surrogate, if the request has one */
} tg_bookmark;

typedef struct {
    tg_label id;    /* empty for none */
    size_t samples; /* that it started with */
} tg_started;

/* Takes more of the request into the digest. */
void tg_digest(uint64_t *digest, tg_text bytes);

/* With --resume, takes up the earlier job if there is one. Without it, only tells of that. */
tg_status tg_look_for_earlier_job(tg_cli *cli, const tg_bookmark *bookmark, tg_started *resumed);

void tg_bookmark_job(const tg_cli *cli, const tg_bookmark *bookmark, const tg_started *job);
void tg_remove_bookmark(const tg_bookmark *bookmark);

#endif
