/* The settings of `tangentd serve`. */
#ifndef TG_CONFIG_H
#define TG_CONFIG_H

#include "api/limits.h"
#include "server/options.h"

typedef struct {
    tg_string_list listen;
    const char *db, *kernels;
    size_t workers, http_threads;
    bool fit_when_idle;
    bool examples;

    const char *token, *token_file, *read_token, *read_token_file, *tls_cert, *tls_key;
    bool public_read, no_auth;
    tg_string_list cors, allow_host, allow_model;

    const char *follow, *follow_token, *follow_token_file, *follow_ca;
    double follow_interval;

    tg_limits limits;
    size_t max_body, max_jobs, max_connections, body_memory, cache_memory;
    double request_timeout, compute_timeout, job_retention;
} tg_config;

/* The path in "unix:PATH"; NULL for any other address. */
const char *tg_socket_path(const char *address);

extern const tg_option tg_serve_options[];

/* Defaults that suit this machine. */
tg_config tg_default_config(void);

/* Reads the token files, and refuses settings that contradict one another. */
tg_status tg_complete_config(tg_config *config, tg_error *error);

#endif
