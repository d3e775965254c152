/* `tangentd statistics`: how much the value varies, and which inputs matter. */
#include "server/cli/cli.h"

#include "api/call.h"
#include "api/text/times.h"
#include "api/text/unicode.h"

/* A longer mean is left to --json. */
enum { LONGEST_MEAN = 16 };

/* What a solver prints, and what a double holds. */
enum { FEWEST_DIGITS = 7, MOST_DIGITS = 15 };

/* TYPE:MEAN,DEVIATION, an interval, a number or a date, or JSON. */
static void put_distribution(tg_buffer *body, char *text) {
    char *colon = strchr(text, ':'), *comma = colon ? strchr(colon, ',') : NULL;
    if (*text == '{' || *text == '[' || tg_read_time(tg_as_text(text), &(double){0})) {
        tg_put_typed_text(body, text);
    } else if (comma) {
        *comma = '\0';
        tg_put(body, "{\"type\":");
        tg_put_string(body, text, (size_t)(colon - text));
        tg_put_option(body, "mean", colon + 1);
        tg_put_option(body, "deviation", comma + 1);
        tg_put(body, "}");
    } else {
        tg_put_interval(body, text);
    }
}

/* Inputs without a name are shown as x0, x1 and so on, and the route knows them by their index. */
static tg_status put_input(tg_cli *cli, tg_json names, const char *given, tg_buffer *body) {
    char *name = tg_clone_text(&cli->arena, given, strlen(given)), *text = name;
    if (!name)
        return TG_OUT_OF_MEMORY(&cli->error);
    strsep(&text, "=");
    if (!text)
        return TG_FAIL(&cli->error, TG_MISSING_FIELD,
                       "--input takes NAME=LOW:HIGH, NAME=VALUE or NAME=normal:MEAN,DEVIATION, not \"%s\"",
                       given);
    name += !names.at && *name == 'x';
    tg_put_string(body, name, strlen(name));
    tg_put(body, ":");
    put_distribution(body, text);
    return TG_OK;
}

static tg_status put_request(tg_cli *cli, tg_buffer *body) {
    tg_json described = {0};
    if (cli->distributions.count)
        TG_TRY(tg_describe_subject(cli, &described));
    tg_put_subject(cli, body);
    tg_put_option(body, "part", cli->part);
    tg_put_option(body, "tolerance", cli->tolerance);
    tg_put_option(body, "samples", cli->max_samples);
    tg_put_option(body, "seed", cli->seed);
    for (size_t i = 0; i < cli->distributions.count; i++) {
        tg_put(body, i ? "," : ",\"distributions\":{");
        TG_TRY(put_input(cli, tg_member(described, "inputs"), cli->distributions.items[i], body));
    }
    tg_put(body, cli->distributions.count ? "}}" : "}");
    return TG_OK;
}

/* NAN for a null. */
static double number_of(tg_json json) {
    double number = NAN;
    tg_read_number(json, TG_ANY_SIGN, &number, &(tg_error){0});
    return number;
}

/* Enough that rounding adds little to the sampling error that stands beside it. */
static int digits_of(double number, double error) {
    double needed = ceil(log10(fabs(number) / error)) + 1;
    return needed > FEWEST_DIGITS ? (int)fmin(needed, MOST_DIGITS) : FEWEST_DIGITS;
}

static void print_mean(tg_json mean, double error) {
    size_t count = 0;
    for (const char *at = mean.at; at < mean.end; at++)
        count += *at == ',';
    if (count >= LONGEST_MEAN) {
        printf("%zu numbers, which --json gives", count + 1);
        return;
    }
    for (char *at = (char *)mean.at, *end; at && (at += strspn(at, "[], ")) < mean.end;
         at = end > at ? end : NULL) {
        double number = strtod(at, &end);
        printf("%s%.*g", at > mean.at + strspn(mean.at, "[") ? "," : "", digits_of(number, error), number);
    }
}

/* The error is rounded up, so that it is never shown as none. */
static void print_index(tg_json reply, const char *key, size_t input) {
    double index = number_of(tg_item_of(tg_member(reply, key), input)),
           error = number_of(tg_item_of(tg_member(tg_member(reply, "sampling_error"), key), input));
    if (isnan(index))
        printf("  %17s", "-");
    else
        printf("  %7.4f +- %.4f", index, ceil(error * 1e4) / 1e4);
}

static void print_figures(tg_cli *cli, tg_json reply) {
    tg_json errors = tg_member(reply, "sampling_error"), bound = tg_member(reply, "bound"),
            total = tg_member(reply, "total");
    printf("%s, from %s samples; +- is the sampling error, at 95%%\nmean    ",
           tg_show_subject(cli, reply).text, tg_show(tg_member(reply, "samples")).text);
    double mean_error = number_of(tg_member(errors, "mean")), spread = number_of(tg_member(reply, "spread")),
           spread_error = number_of(tg_member(errors, "spread"));
    print_mean(tg_member(reply, "mean"), mean_error);
    printf(" +- %.2g\nspread  %.*g +- %.2g\n", mean_error, digits_of(spread, spread_error), spread,
           spread_error);
    printf(bound.at ? "bound   %s, the rms of the surrogate's own\n" : "bound   none\n",
           tg_show_bound(bound).text);
    printf("\n%-20s  %17s  %17s\n", "INPUT", "FIRST ORDER", "TOTAL");
    for (size_t i = 0; tg_is_list(total) && i < tg_json_length(total); i++) {
        printf("%-20s", tg_show_input(reply, i).text);
        print_index(reply, "first_order", i);
        print_index(reply, "total", i);
        putchar('\n');
    }
    fflush(stdout);
    tg_print_warnings(reply);
}

static int study(tg_cli *cli) {
    tg_buffer body = {0};
    tg_json reply;
    tg_status status = put_request(cli, &body);
    if (status == TG_OK)
        status = tg_call_json(cli, &cli->arena, NULL, "/statistics", &body, false, &reply);
    tg_buffer_free(&body);
    if (status == TG_OK && cli->json)
        tg_print_json(reply);
    else if (status == TG_OK)
        print_figures(cli, reply);
    return tg_exit_code(status);
}

int tg_command_statistics(tg_cli *cli) {
    return tg_command_on_subject(cli, study);
}
