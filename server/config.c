#include "server/config.h"

#include "core/base/memory.h"
#include "server/remote.h"
#include "server/system.h"

#define OPTION(name, kind, field, argument, help) \
    { name, kind, offsetof(tg_config, field), argument, help, true }

const tg_option tg_serve_options[] = {
    OPTION("listen", TG_TEXTS, listen, "ADDRESS",
           "HOST:PORT (127.0.0.1:8080; port 0 picks a free one), unix:PATH, or one of each"),
    OPTION("db", TG_TEXT, db, "PATH", "the database (tangentd.db)"),
    OPTION("workers", TG_WHOLE, workers, "N", "threads that fit (one for each processor)"),
    OPTION("fit-when-idle", TG_SWITCH, fit_when_idle, "",
           "fit only in processor time that nothing else wants"),
    OPTION("http-threads", TG_WHOLE, http_threads, "N",
           "threads that answer requests (one for each processor)"),
    OPTION("examples", TG_SWITCH, examples, "", "fit the four examples at the start, if they are not there"),
    OPTION("kernels", TG_TEXT, kernels, "NAME", "avx512, avx2 or portable (the best that runs here)"),
    OPTION("token", TG_TEXT, token, "T", "the token that may do everything"),
    OPTION("token-file", TG_TEXT, token_file, "PATH", "the same, from a file"),
    OPTION("read-token", TG_TEXT, read_token, "T", "a token that may evaluate, bound and read"),
    OPTION("read-token-file", TG_TEXT, read_token_file, "PATH", "the same, from a file"),
    OPTION("public-read", TG_SWITCH, public_read, "", "let everyone do what a read token may"),
    OPTION("no-auth", TG_SWITCH, no_auth, "", "listen beyond loopback without a token"),
    OPTION("tls-cert", TG_TEXT, tls_cert, "PATH", "serve HTTPS with this PEM certificate"),
    OPTION("tls-key", TG_TEXT, tls_key, "PATH", "and this PEM key"),
    OPTION("cors", TG_TEXTS, cors, "ORIGIN", "let pages from this origin call the API; may be repeated"),
    OPTION("allow-host", TG_TEXTS, allow_host, "NAME",
           "a host name to trust when no token is set; may be repeated"),
    OPTION("allow-model", TG_TEXTS, allow_model, "URL",
           "let fits call UM-Bridge servers under this URL; may be repeated"),
    OPTION("follow", TG_TEXT, follow, "URL", "be a read-only replica of this primary"),
    OPTION("follow-token", TG_TEXT, follow_token, "T",
           "the token to send it (this replica's own read token, or token)"),
    OPTION("follow-token-file", TG_TEXT, follow_token_file, "PATH", "the same, from a file"),
    OPTION("follow-ca", TG_TEXT, follow_ca, "PATH", "the certificate that signs the primary's"),
    OPTION("follow-interval", TG_SECONDS, follow_interval, "SECONDS", "how often to ask it for changes (1)"),
    OPTION("max-body", TG_BYTES, max_body, "SIZE", "of one request (4G, or --body-memory if that is less)"),
    OPTION("max-unpacked", TG_BYTES, limits.unpacked, "SIZE",
           "what one .xlsx or .npz file unpacks to (1G, or half of --body-memory)"),
    OPTION("max-nesting", TG_WHOLE, limits.nesting, "N", "depth of a JSON body (64)"),
    OPTION("max-batch", TG_WHOLE, limits.batch, "N", "points in one evaluation (10000000)"),
    OPTION("max-reply", TG_BYTES, limits.reply, "SIZE", "of one reply (1G, or an eighth of the memory)"),
    OPTION("max-manifold", TG_WHOLE, limits.manifold, "N", "numbers in one value (16777216)"),
    OPTION("max-samples", TG_WHOLE, limits.samples, "N", "samples in one fit (20000000)"),
    OPTION("max-jobs", TG_WHOLE, max_jobs, "N", "jobs that have not ended (1000)"),
    OPTION("max-connections", TG_WHOLE, max_connections, "N", "open connections (4096)"),
    OPTION("request-timeout", TG_SECONDS, request_timeout, "SECONDS",
           "to send a request, or to read its reply (300)"),
    OPTION("compute-timeout", TG_SECONDS, compute_timeout, "SECONDS",
           "for one request to /statistics, /residuals, /distance, /log or /exp (300)"),
    OPTION("body-memory", TG_BYTES, body_memory, "SIZE",
           "for all request and reply bodies in flight (a quarter of the memory)"),
    OPTION("fit-memory", TG_BYTES, limits.fit_memory, "SIZE", "for all running fits (half of the memory)"),
    OPTION("cache-memory", TG_BYTES, cache_memory, "SIZE", "for loaded surrogates (an eighth of the memory)"),
    OPTION("job-retention", TG_SECONDS, job_retention, "SECONDS",
           "how long ended jobs and their uploads are kept (2592000, 30 days)"),
    {0},
};

const char *tg_socket_path(const char *address) {
    return strncmp(address, "unix:", strlen("unix:")) == 0 ? address + strlen("unix:") : NULL;
}

tg_config tg_default_config(void) {
    size_t memory = tg_usable_memory(), processors = tg_min(tg_processor_count(), 32);
    tg_config config = {
        .db = "tangentd.db",
        .workers = processors,
        .http_threads = processors,
        .follow_interval = 1,
        .limits = TG_DEFAULT_LIMITS,
        .max_body = (size_t)4 << 30,
        .max_jobs = 1000,
        .max_connections = 4096,
        .body_memory = memory / 4,
        .cache_memory = memory / 8,
        .request_timeout = 300,
        .compute_timeout = 300,
        .job_retention = 30 * 24 * 3600,
    };
    config.limits.fit_memory = memory / 2;
    config.limits.reply = tg_min(config.limits.reply, memory / 8);
    return config;
}

static tg_status check_tokens(tg_config *config, tg_error *error) {
    TG_TRY(tg_read_token_file(config->token_file, &config->token, error));
    TG_TRY(tg_read_token_file(config->read_token_file, &config->read_token, error));
    TG_TRY(tg_read_token_file(config->follow_token_file, &config->follow_token, error));
    if ((config->token && !*config->token) || (config->read_token && !*config->read_token))
        return TG_FAIL(error, TG_INVALID, "a token cannot be empty");
    if (config->token && config->read_token && strcmp(config->token, config->read_token) == 0)
        return TG_FAIL(error, TG_INVALID, "the read token must differ from the token, or it could write too");
    if (!config->follow_token)
        config->follow_token = config->read_token ? config->read_token : config->token;
    return TG_OK;
}

/* Anything else would never match the header that a browser sends. */
static tg_status check_origin(const char *origin, tg_error *error) {
    const char *scheme_end = strstr(origin, "://"), *path = scheme_end ? strchr(scheme_end + 3, '/') : NULL;
    if (strcmp(origin, "*") == 0 || (scheme_end && !strchr(origin, '*') && (!path || !path[1])))
        return TG_OK;
    return TG_FAIL(error, TG_INVALID, "--cors takes * or an origin such as https://lab.example, not \"%s\"",
                   origin);
}

tg_status tg_complete_config(tg_config *config, tg_error *error) {
    TG_TRY(check_tokens(config, error));
    if (config->listen.count == 0)
        config->listen.items[config->listen.count++] = "127.0.0.1:8080";
    for (size_t i = 0; i < config->cors.count; i++)
        TG_TRY(check_origin(config->cors.items[i], error));
    if (!config->tls_cert != !config->tls_key)
        return TG_FAIL(error, TG_INVALID, "--tls-cert and --tls-key go together");
    if (config->follow && config->examples)
        return TG_FAIL(error, TG_INVALID, "a replica fits nothing, so --examples belongs on its primary");
    if (config->workers > 1024 || config->http_threads > 1024 || config->limits.nesting > 200)
        return TG_FAIL(error, TG_INVALID,
                       "--workers and --http-threads go up to 1024, and --max-nesting to 200");
    for (size_t i = 0; i < config->allow_model.count; i++)
        if (!tg_is_under(config->allow_model.items[i], config->allow_model.items[i]))
            return TG_FAIL(error, TG_INVALID,
                           "--allow-model takes a URL such as http://localhost:4242, not \"%s\"",
                           config->allow_model.items[i]);
    if (config->follow && !tg_is_under(config->follow, config->follow))
        return TG_FAIL(error, TG_INVALID,
                       "--follow takes a URL such as http://primary:8080, without a password or a query");
    config->max_body = tg_min(config->max_body, config->body_memory);
    config->limits.unpacked = tg_min(config->limits.unpacked, config->body_memory / 2);
    enum { OTHER_FILES = 128 };
    config->max_connections =
        tg_min(config->max_connections, tg_max(tg_raise_file_limit(), 2 * (size_t)OTHER_FILES) - OTHER_FILES);
    return TG_OK;
}
