/* The baselines for HTTP: libmicrohttpd on one thread, answering every request with the JSON reply on its
   standard input. Usage: reference_server fixed|jansson. With `jansson` the reply's matrix is built and
   dumped anew each time. Prints its port. */
#include <jansson.h>
#include <microhttpd.h>
#include <netinet/in.h>
#include <stdio.h>
#include <unistd.h>

#include "core/base/memory.h"

typedef struct {
    json_t *surrogate;
    double *value;
    size_t rows, columns;
    struct MHD_Response *fixed;
} reply;

static struct MHD_Response *respond(char *text) {
    struct MHD_Response *response =
        MHD_create_response_from_buffer(strlen(text), text, MHD_RESPMEM_MUST_FREE);
    MHD_add_response_header(response, "Content-Type", "application/json");
    return response;
}

static struct MHD_Response *build(const reply *model) {
    json_t *rows = json_array();
    for (size_t i = 0; i < model->rows; i++) {
        json_t *row = json_array();
        for (size_t j = 0; j < model->columns; j++)
            json_array_append_new(row, json_real(model->value[i * model->columns + j]));
        json_array_append_new(rows, row);
    }
    json_t *document = json_pack("{s:O, s:o}", "surrogate", model->surrogate, "value", rows);
    char *text = json_dumps(document, JSON_COMPACT);
    json_decref(document);
    return respond(text);
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *data, size_t *size,
                              void **state) {
    const reply *model = context;
    if (!*state || *size > 0) {
        *state = context;
        *size = 0;
        return MHD_YES;
    }
    struct MHD_Response *response = model->fixed ? model->fixed : build(model);
    enum MHD_Result queued = MHD_queue_response(connection, MHD_HTTP_OK, response);
    if (!model->fixed)
        MHD_destroy_response(response);
    return queued;
}

int main(int count, char **arguments) {
    json_t *document = json_loadf(stdin, 0, NULL), *value = json_object_get(document, "value");
    static reply model;
    model = (reply){json_object_get(document, "surrogate"), NULL, json_array_size(value),
                    json_array_size(json_array_get(value, 0))};
    model.value = tg_allocate(model.rows * model.columns, sizeof(double));
    if (count != 2 || !document || !model.value)
        return 1;
    for (size_t i = 0; i < model.rows; i++)
        for (size_t j = 0; j < model.columns; j++)
            model.value[i * model.columns + j] =
                json_number_value(json_array_get(json_array_get(value, i), j));
    if (strcmp(arguments[1], "fixed") == 0)
        model.fixed = respond(json_dumps(document, JSON_COMPACT));
    struct sockaddr_in loopback = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    struct MHD_Daemon *daemon = MHD_start_daemon(MHD_USE_EPOLL_INTERNAL_THREAD, 0, NULL, NULL, answer, &model,
                                                 MHD_OPTION_SOCK_ADDR, &loopback, MHD_OPTION_END);
    if (!daemon)
        return 1;
    printf("%u\n", MHD_get_daemon_info(daemon, MHD_DAEMON_INFO_BIND_PORT)->port);
    fflush(stdout);
    return pause();
}
