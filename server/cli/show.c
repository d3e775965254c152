/* `tangentd show`: what a surrogate takes, what it gives, and how far to trust it. */
#include "server/cli/cli.h"

#include "api/text/times.h"

static bool is_true(tg_json json) {
    return json.at && *json.at == 't';
}

/* As the shorthand writes it, with the parameters by name. */
static void print_manifold(tg_json manifold) {
    size_t printed = 0;
    fputs(tg_show(tg_member(manifold, "type")).text, stdout);
    for (tg_json item = {0}; tg_is_object(manifold) && tg_json_next(manifold, &item);) {
        tg_label key = tg_show(item);
        tg_json_next(manifold, &item);
        if (strcmp(key.text, "factors") == 0 && tg_is_list(item)) {
            for (tg_json factor = {0}; tg_json_next(item, &factor); print_manifold(factor))
                fputs(printed++ ? "," : "(", stdout);
        } else if (strcmp(key.text, "type") != 0) {
            printf("%s%s=%s", printed++ ? "," : "(", key.text,
                   tg_is_string(item) ? tg_show(item).text : tg_json_label(item).text);
        }
    }
    fputs(printed ? ")" : "", stdout);
}

tg_label tg_show_place(tg_json described, size_t input, tg_json place) {
    double number = 0;
    tg_read_number(place, TG_ANY_SIGN, &number, &(tg_error){0});
    return is_true(tg_item_of(tg_member(described, "times"), input)) ? tg_time_label(number)
                                                                     : tg_number_label(number);
}

static void print_inputs(tg_json described) {
    tg_json domain = tg_member(described, "domain");
    size_t index = 0;
    for (tg_json interval = {0}; tg_is_list(domain) && tg_json_next(domain, &interval); index++) {
        printf("%-11s%s from %s to %s, %s\n", index ? "" : "inputs", tg_show_input(described, index).text,
               tg_show_place(described, index, tg_item_of(interval, 0)).text,
               tg_show_place(described, index, tg_item_of(interval, 1)).text,
               tg_show(tg_item_of(tg_member(described, "scales"), index)).text);
    }
}

static void print_accuracy(tg_json described) {
    tg_json bound = tg_member(described, "bound"), tolerance = tg_member(described, "tolerance"),
            checked = tg_member(described, "cross_validation");
    if (bound.at)
        printf("bound      %s (%s)\n", tg_show_bound(bound).text,
               tg_show(tg_member(described, "evidence")).text);
    else
        puts("bound      none");
    if (tolerance.at)
        printf("tolerance  %s, %s\n", tg_show(tolerance).text,
               !is_true(tg_member(described, "converged")) ? "not met"
               : checked.at                                ? "met by 99% of the rows"
                                                           : "met");
    if (checked.at)
        printf("errors     rms %s and at most %s, by cross-validation\n",
               tg_show(tg_member(checked, "rms")).text, tg_show(tg_member(checked, "max")).text);
}

static int show(tg_cli *cli) {
    tg_json described;
    tg_status status = tg_call_json(cli, &cli->arena, NULL, tg_path(cli, "/surrogates/", cli->surrogate, ""),
                                    NULL, false, &described);
    if (status == TG_OK && cli->json)
        tg_print_json(described);
    if (status != TG_OK || cli->json)
        return tg_exit_code(status);
    tg_json metadata = tg_member(described, "metadata");
    printf("surrogate  %s\nmanifold   ", tg_show_subject(cli, described).text);
    print_manifold(tg_member(described, "manifold"));
    printf(", in the chart %s\n", tg_show(tg_member(described, "chart")).text);
    print_inputs(described);
    printf("value      flat size %s\n", tg_show(tg_member(described, "value_size")).text);
    printf("samples    %s (%s)\n", tg_show(tg_member(described, "samples")).text,
           tg_show(tg_member(described, "source")).text);
    printf("patches    %s, with %s coefficients\n", tg_show(tg_member(described, "patches")).text,
           tg_show(tg_member(described, "coefficients")).text);
    print_accuracy(described);
    if (tg_is_object(metadata) && tg_json_length(metadata) > 0)
        printf("metadata   %s\n", tg_show(metadata).text);
    fflush(stdout);
    tg_print_warnings(described);
    return 0;
}

int tg_command_show(tg_cli *cli) {
    return tg_command_on_subject(cli, show);
}
