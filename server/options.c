#include "server/options.h"

#include <ctype.h>
#include <getopt.h>
#include <math.h>
#include <strings.h>

#include "api/files/disk.h"
#include "api/text/json_read.h"

enum { MOST_OPTIONS = 62, FIRST_CODE = 1000 };

/* Text that options point into for the life of the program. */
static tg_arena kept;

static tg_status read_amount(const tg_option *option, const char *text, void *setting, tg_error *error) {
    static const char units[] = "KMGT";
    char *end;
    double amount = strtod(text, &end);
    const char *unit = *end && option->kind == TG_BYTES ? strchr(units, toupper((unsigned char)*end)) : NULL;
    if (unit) {
        amount = floor(ldexp(amount, 10 * (int)(unit - units + 1)));
        end += strcasecmp(end + 1, "iB") == 0 ? 3 : strcasecmp(end + 1, "B") == 0 ? 2 : 1;
    }
    static const char time_units[] = "smhd";
    static const double seconds[] = {1, 60, 3600, 86400};
    if (*end && option->kind == TG_SECONDS && strchr(time_units, *end))
        amount *= seconds[strchr(time_units, *end++) - time_units];
    bool whole = option->kind != TG_SECONDS;
    if (end == text || *end || !(amount > 0 && amount < 0x1p62) || (whole && amount != floor(amount)))
        return TG_FAIL(error, TG_INVALID, "--%s takes %s, not \"%s\"", option->name,
                       option->kind == TG_BYTES ? "a size such as 512M"
                       : whole                  ? "a whole number above 0"
                                                : "a time above 0, in seconds or as in 90m or 2h",
                       text);
    if (whole)
        *(size_t *)setting = (size_t)amount;
    else
        *(double *)setting = amount;
    return TG_OK;
}

static tg_status set(const tg_option *option, const char *text, void *settings, tg_error *error) {
    void *setting = (char *)settings + option->offset;
    tg_string_list *list = setting;
    switch (option->kind) {
    case TG_SWITCH:
        *(bool *)setting = !text || !strcmp(text, "1") || !strcasecmp(text, "true") ||
                           !strcasecmp(text, "yes") || !strcasecmp(text, "on");
        if (!*(bool *)setting && strcmp(text, "0") != 0 && strcasecmp(text, "false") != 0 &&
            strcasecmp(text, "no") != 0 && strcasecmp(text, "off") != 0)
            return TG_FAIL(error, TG_INVALID, "--%s takes true or false, not \"%s\"", option->name, text);
        return TG_OK;
    case TG_TEXT:
        *(const char **)setting = text;
        return TG_OK;
    case TG_TEXTS:
        if (list->count == TG_MOST_REPEATS)
            return TG_FAIL(error, TG_INVALID, "--%s is given more than %d times", option->name,
                           TG_MOST_REPEATS);
        list->items[list->count++] = text;
        return TG_OK;
    default:
        return read_amount(option, text, setting, error);
    }
}

static tg_status set_from_environment(const tg_option *option, void *settings, tg_error *error) {
    char name[64] = "TANGENTD_", *next = name + strlen(name);
    for (const char *at = option->name; *at; at++)
        *next++ = (char)(*at == '-' ? '_' : toupper((unsigned char)*at));
    const char *value = getenv(name);
    if (!value || !*value)
        return TG_OK;
    char *copy = tg_clone_text(&kept, value, strlen(value)), *rest;
    if (!copy)
        return TG_OUT_OF_MEMORY(error);
    const char *separators = option->kind == TG_TEXTS ? ", " : "";
    for (char *item = strtok_r(copy, separators, &rest); item; item = strtok_r(NULL, separators, &rest)) {
        if (set(option, item, settings, error) != TG_OK) {
            tg_error_append(error, " (from %s)", name);
            return error->status;
        }
    }
    return TG_OK;
}

static tg_status refuse(const struct option *known, const char *given, bool lacks_value, tg_error *error) {
    const char *names[MOST_OPTIONS + 2] = {0};
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(given, "="), given); /* What follows may be a token. */
    if (lacks_value)
        return TG_FAIL(error, TG_INVALID, "%s needs a value", name);
    for (size_t i = 0; known[i].name; i++)
        names[i] = known[i].name;
    tg_error_set(error, TG_INVALID, "", "%s is not an option", name);
    if (strncmp(name, "--", 2) == 0)
        tg_suggest(error, name + 2, names);
    return TG_INVALID;
}

/* A negative number is an argument, not a cluster of options. */
static bool is_number(const char *text) {
    return text[0] == '-' && (isdigit((unsigned char)text[1]) || text[1] == '.');
}

tg_status tg_parse_options(const tg_option *options, int count, char **arguments, void *settings, int *rest,
                           tg_error *error) {
    struct option known[MOST_OPTIONS + 2] = {{"help", no_argument, NULL, 'h'}};
    char letters[2 * MOST_OPTIONS + 8] = "+:h", *letter = letters + strlen(letters);
    bool given[MOST_OPTIONS] = {0};
    for (int i = 0; options[i].name; i++) {
        known[i + 1] =
            (struct option){options[i].name, options[i].kind == TG_SWITCH ? no_argument : required_argument,
                            NULL, options[i].letter ? options[i].letter : FIRST_CODE + i};
        if (options[i].letter) {
            *letter++ = options[i].letter;
            *letter++ = ':';
        }
    }
    *rest = 1;
    for (optind = 1; optind < count;) {
        int code = is_number(arguments[optind]) ? -1 : getopt_long(count, arguments, letters, known, NULL),
            index = 0;
        if (code == -1 && optind < count)
            arguments[(*rest)++] = arguments[optind++];
        if (code == -1)
            continue;
        if (code == 'h')
            return TG_CANCELLED;
        while (options[index].name && known[index + 1].val != code)
            index++;
        if (!options[index].name)
            return refuse(known, arguments[optind - 1], code == ':', error);
        given[index] = true;
        TG_TRY(set(&options[index], options[index].kind == TG_SWITCH ? NULL : optarg, settings, error));
    }
    for (int i = 0; options[i].name; i++)
        if (options[i].from_environment && !given[i])
            TG_TRY(set_from_environment(&options[i], settings, error));
    return TG_OK;
}

void tg_print_options(FILE *out, const tg_option *options) {
    for (; options->name; options++) {
        int width = options->letter ? fprintf(out, "  -%c, ", options->letter) : fprintf(out, "  ");
        width += fprintf(out, "--%s %s", options->name, options->argument);
        fprintf(out, "%*s%s\n", width < 30 ? 30 - width : 1, "", options->help);
    }
}

tg_status tg_read_token_file(const char *path, const char **token, tg_error *error) {
    tg_buffer file = {0};
    tg_status status = path ? tg_read_disk_file(path, &file, error) : TG_OK;
    if (path && status == TG_OK) {
        const char *start = file.data + (strncmp(file.data, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0);
        start += strspn(start, " \t\r\n");
        size_t length = strcspn(start, "\r\n");
        while (length > 0 && isspace((unsigned char)start[length - 1]))
            length--;
        *token = tg_clone_text(&kept, start, length);
        status = !*token       ? TG_OUT_OF_MEMORY(error)
                 : length == 0 ? TG_FAIL(error, TG_INVALID, "the token file %s is empty", path)
                               : TG_OK;
    }
    tg_buffer_free(&file);
    return status;
}
