#include "server/jobs/sessions.h"

#include "server/system.h"

enum { MOST_SESSIONS = 64 };

struct tg_sessions {
    tg_guard guard;
    size_t memory;
    tg_session *newest;
};

tg_sessions *tg_sessions_new(size_t memory) {
    tg_sessions *sessions = tg_allocate(1, sizeof *sessions);
    if (sessions)
        *sessions = (tg_sessions){TG_GUARD, memory, NULL};
    return sessions;
}

void tg_session_free(tg_session *session) {
    for (tg_session *next; session; session = next) {
        next = session->next;
        tg_sampler_free(session->sampler);
        tg_fit_request_free(&session->request);
        free(session);
    }
}

void tg_sessions_free(tg_sessions *sessions) {
    if (sessions)
        tg_session_free(sessions->newest);
    free(sessions);
}

tg_session *tg_take_session(tg_sessions *sessions, int64_t job) {
    tg_lock(&sessions->guard);
    tg_session **link = &sessions->newest;
    while (*link && (*link)->job != job)
        link = &(*link)->next;
    tg_session *session = *link;
    if (session) {
        *link = session->next;
        session->next = NULL;
    }
    tg_unlock(&sessions->guard);
    return session;
}

void tg_keep_session(tg_sessions *sessions, tg_session *session) {
    tg_lock(&sessions->guard);
    session->next = sessions->newest;
    sessions->newest = session;
    tg_session **link = &sessions->newest;
    for (size_t count = 0, bytes = 0;
         *link && count < MOST_SESSIONS && (bytes += (*link)->bytes) <= sessions->memory; count++)
        link = &(*link)->next;
    tg_session *dropped = *link;
    *link = NULL;
    tg_unlock(&sessions->guard);
    tg_session_free(dropped);
}
