/* A sampled job's sampler, kept between its rounds. That only saves time: a new one is given all the stored
   runs, so sessions may be dropped at any moment. */
#ifndef TG_SESSIONS_H
#define TG_SESSIONS_H

#include "server/store/jobs.h"

typedef struct tg_session {
    int64_t job;
    tg_fit_request request;
    tg_sampler *sampler;
    bool has_noted_repeat;
    int64_t first_run; /* that the sampler has not been given */
    size_t samples, bytes;
    struct tg_session *next;
} tg_session;

typedef struct tg_sessions tg_sessions;

tg_sessions *tg_sessions_new(size_t memory);
void tg_sessions_free(tg_sessions *sessions);

/* NULL if the job has none. The caller owns it. */
tg_session *tg_take_session(tg_sessions *sessions, int64_t job);

/* Takes it over, and drops the oldest that do not fit beside it. */
void tg_keep_session(tg_sessions *sessions, tg_session *session);

/* The same keeping for a job's restored request alone, against which its results are checked. Such a session
   has no sampler, and this as its `job`. */
static inline int64_t tg_settings_key(const tg_job *job) {
    return -job->number;
}

void tg_session_free(tg_session *session);

#endif
