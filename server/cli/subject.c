/* The surrogate that a command is about: a name in the daemon, or an exported file. For a file, libtangent
   answers the same requests in this process. */
#include "server/cli/cli.h"

#include <sys/stat.h>

#include "api/library/opened.h"

static bool has_export_ending(const char *text) {
    const char *dot = strrchr(text, '.');
    return dot && strcmp(dot, ".tangent") == 0;
}

/* Anything that could be a name stays one, unless it is there as a file with the usual ending. */
bool tg_is_file_subject(const char *subject) {
    struct stat facts;
    tg_reference reference;
    if (strchr(subject, '/'))
        return true;
    return stat(subject, &facts) == 0 && !S_ISDIR(facts.st_mode) &&
           (has_export_ending(subject) || tg_parse_reference(subject, &reference, &(tg_error){0}) != TG_OK);
}

int tg_command_on_subject(tg_cli *cli, tg_command *perform) {
    const char *subject = cli->surrogate = cli->arguments[0];
    if (!tg_is_file_subject(subject)) {
        int code = perform(cli);
        struct stat facts;
        bool is_unknown =
            code == TG_EXIT_FAILED && (cli->error.status == TG_NOT_FOUND || cli->error.status == TG_UPSTREAM);
        if (is_unknown && stat(subject, &facts) == 0 && S_ISREG(facts.st_mode))
            tg_error_append(&cli->error, ". For the file of that name, write ./%s", subject);
        else if (is_unknown && has_export_ending(subject))
            tg_error_append(&cli->error, ". There is no file %s either", subject);
        return code;
    }
    char message[sizeof cli->error.message];
    tangent_surrogate *opened = tangent_open(subject, message, sizeof message);
    if (!opened)
        return tg_exit_code(
            TG_FAIL_AT(&cli->error, TG_BAD_FILE, strstr(message, subject) ? "" : subject, "%s", message));
    cli->surrogate = TG_OPENED_NAME;
    cli->opened = opened;
    cli->needs_no_daemon = true;
    int code = perform(cli);
    tangent_close(opened);
    return code;
}

tg_label tg_show_subject(const tg_cli *cli, tg_json reply) {
    tg_label label = tg_show(tg_member(reply, "surrogate"));
    if (cli->opened)
        snprintf(label.text, sizeof label.text, "%s", cli->arguments[0]);
    return label;
}

tg_status tg_answer_here(tg_cli *cli, tg_exchange *exchange) {
    tangent_reply *reply =
        tangent_request(cli->opened, exchange->path, exchange->body.at,
                        (size_t)(exchange->body.end - exchange->body.at), exchange->accept);
    if (!reply)
        return TG_OUT_OF_MEMORY(&cli->error);
    exchange->status = reply->status;
    tg_put_bytes(&exchange->reply, reply->body, reply->size);
    tg_buffer_text(&exchange->reply);
    tangent_reply_free(reply);
    return tg_buffer_status(&exchange->reply, &cli->error);
}
