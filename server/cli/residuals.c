/* `tangentd residuals`: how far a surrogate lies from its samples, and which are the worst. */
#include "server/cli/cli.h"

static void print_group(tg_json described, const char *title, tg_json count, tg_json group) {
    if (!group.at)
        return;
    printf("%s: %s, rms %s, at most %s\n", title, tg_show(count).text, tg_show(tg_member(group, "rms")).text,
           tg_show(tg_member(group, "max")).text);
    tg_json rows = tg_member(group, "worst_rows");
    for (tg_json worst = {0}; tg_is_list(rows) && tg_json_next(rows, &worst);) {
        tg_json x = tg_member(worst, "x"), row = tg_member(worst, "row");
        printf("  %-10s at", tg_show(tg_member(worst, "error")).text);
        size_t input = 0;
        for (tg_json place = {0}; tg_is_list(x) && tg_json_next(x, &place); input++)
            printf(" %s=%s", tg_show_input(described, input).text,
                   tg_show_place(described, input, place).text);
        printf(row.at ? " (row %s)\n" : "\n", tg_show(row).text);
    }
}

static void print_groups(tg_json described, tg_json reply, bool is_whole) {
    tg_json fitted = tg_member(reply, "fitted"), validation = tg_member(reply, "validation"),
            held_out = tg_member(reply, "held_out"), of_all = tg_member(described, "cross_validation");
    if (!fitted.at)
        printf("%s was imported, and has no samples\n", tg_show(tg_member(reply, "surrogate")).text);
    print_group(described, "fitted samples", tg_member(fitted, "count"), fitted);
    print_group(described, "validation samples", tg_member(validation, "count"), validation);
    bool has_all = tg_count_in(held_out, "count") >= tg_count_in(fitted, "count");
    /* The predictions that were kept may miss the worst row, which a data fit's own summary has. */
    if (!has_all && is_whole && of_all.at)
        print_group(described, "held-out samples", tg_member(fitted, "count"), of_all);
    else
        print_group(described, has_all ? "held-out samples" : "some held-out samples",
                    tg_member(held_out, "count"), held_out);
}

int tg_command_residuals(tg_cli *cli) {
    const char *const options[][2] = {{"&entry=", cli->entry},
                                      {"&low=", cli->low},
                                      {"&high=", cli->high},
                                      {"&limit=", cli->json || cli->limit ? cli->limit : "0"}};
    tg_json described, reply;
    cli->surrogate = cli->arguments[0];
    if (tg_describe_subject(cli, &described) != TG_OK)
        return TG_EXIT_FAILED;
    const char *path = tg_path(cli, "/surrogates/", cli->surrogate, "/residuals?");
    for (size_t i = 0; i < TG_COUNT(options) && path; i++)
        if (options[i][1] && (path = tg_path(cli, path, "", options[i][0] + (path[strlen(path) - 1] == '?'))))
            path = tg_path(cli, path, options[i][1], "");
    if (tg_call_json(cli, &cli->arena, NULL, path, NULL, false, &reply) != TG_OK)
        return TG_EXIT_FAILED;
    if (cli->json) {
        tg_print_json(reply);
        return 0;
    }
    print_groups(described, reply, !cli->low && !cli->high);
    return 0;
}
