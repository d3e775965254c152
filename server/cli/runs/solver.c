#include "server/cli/runs/solver.h"

#include <errno.h>
#include <unistd.h>

#include "api/text/json_read.h"
#include "api/text/numbers.h"
#include "api/text/unicode.h"
#include "server/cli/runs/process.h"

static const char DEFAULT_RUNS_FOLDER[] = "tangentd-runs";

/* Takes the next item off a list with commas. */
static char *take_item(tg_arena *arena, const char **list) {
    const char *end = *list + strcspn(*list, ",");
    tg_text item = tg_trim((tg_text){*list, end});
    *list = *end ? end + 1 : NULL;
    return tg_clone_text(arena, item.at, tg_length(item));
}

static tg_status read_input_names(tg_arena *arena, const char *list, tg_inputs *inputs, tg_error *error) {
    while (list) {
        const char *name = take_item(arena, &list);
        if (!name)
            return TG_OUT_OF_MEMORY(error);
        if (!*name || strpbrk(name, "{}") || inputs->count == TG_MAX_INPUTS)
            return TG_FAIL(error, TG_INVALID,
                           "--inputs takes up to %d names between commas, as in load,angle", TG_MAX_INPUTS);
        for (size_t i = 0; i < inputs->count; i++)
            if (strcmp(inputs->names[i], name) == 0)
                return TG_FAIL(error, TG_INVALID, "--inputs has \"%s\" twice", name);
        inputs->names[inputs->count++] = name;
    }
    return TG_OK;
}

/* Writes a path within a run's folder in the one way that the template lists it. */
static tg_status tidy_path(tg_arena *arena, const char *option, const char **path, tg_error *error) {
    char *tidy = tg_arena_take(arena, strlen(*path) + 1, 1), *end = tidy;
    if (!tidy)
        return TG_OUT_OF_MEMORY(error);
    bool leaves = **path == '/';
    for (const char *at = *path; *(at += strspn(at, "/"));) {
        size_t length = strcspn(at, "/");
        leaves = leaves || (length == 2 && strncmp(at, "..", 2) == 0);
        if (length > 1 || *at != '.')
            end = mempcpy(end > tidy ? stpcpy(end, "/") : end, at, length);
        at += length;
    }
    if (leaves || !*tidy)
        return TG_FAIL(error, TG_INVALID,
                       "%s takes a path within the run's own folder, which no other run shares, not \"%s\"",
                       option, *path);
    *path = tidy;
    return TG_OK;
}

/* An output that an earlier run left in the template would pass for each run's own, so it is not copied. */
static tg_status read_template(tg_arena *arena, tg_solver *solver, tg_error *error) {
    const char *output = solver->output ? solver->output : "";
    TG_TRY(tg_list_template(arena, solver->template_folder, (const char *[]){output, TG_RUN_LOG},
                            solver->runs_in, &solver->template, error));
    TG_TRY(tg_check_private(&solver->template, output, error));
    for (size_t i = 0; i < solver->filled.count; i++) {
        for (const char *list = solver->filled.items[i]; list;) {
            const char *path = take_item(arena, &list);
            TG_TRY(path ? tidy_path(arena, "--fill", &path, error) : TG_OUT_OF_MEMORY(error));
            if (strcmp(path, output) == 0)
                return TG_FAIL(error, TG_INVALID, "%s cannot be both filled in and the --output", path);
            TG_TRY(tg_mark_for_filling(arena, &solver->template, path, error));
        }
    }
    return TG_OK;
}

static tg_status prepare_folders(tg_arena *arena, tg_solver *solver, tg_error *error) {
    solver->runs_in = solver->runs_in ? solver->runs_in : DEFAULT_RUNS_FOLDER;
    TG_TRY(solver->output ? tidy_path(arena, "--output", &solver->output, error) : TG_OK);
    solver->made_runs_folder = mkdir(solver->runs_in, ACCESSPERMS) == 0;
    if ((!solver->made_runs_folder && errno != EEXIST) || access(solver->runs_in, W_OK | X_OK) != 0)
        return TG_FAIL(error, TG_INVALID, "cannot make folders in %s: %s; give another by --runs-in",
                       solver->runs_in, strerror(errno));
    TG_TRY(solver->template_folder ? read_template(arena, solver, error) : TG_OK);
    return tg_place_program(arena, &solver->program, solver->template.root, error);
}

tg_status tg_prepare_solver(tg_arena *arena, tg_solver *solver, tg_error *error) {
    solver->has_folders = solver->template_folder || solver->output || solver->runs_in || solver->keeps_runs;
    solver->shares_terminal = !solver->has_folders && solver->timeout <= 0 && tg_can_share_terminal();
    TG_TRY(read_input_names(arena, solver->input_names, &solver->inputs, error));
    if (solver->filled.count && !solver->template_folder)
        return TG_FAIL(error, TG_INVALID, "--fill names a file in the --template folder; give that too");
    if (!solver->command)
        return solver->has_folders || solver->timeout > 0 || solver->labels.count
                   ? TG_FAIL(error, TG_INVALID,
                             "--template, --output, --timeout and their like need a --command")
                   : TG_OK;
    for (size_t i = 0; i < solver->labels.count; i++)
        if (!*solver->labels.items[i])
            return TG_FAIL(error, TG_INVALID, "--after takes the text that stands before the numbers");
    TG_TRY(tg_split_command(arena, solver->command, &solver->program, error));
    TG_TRY(solver->has_folders ? prepare_folders(arena, solver, error)
                               : tg_find_program(&solver->program, error));
    return solver->inputs.count ? tg_bind_solver(arena, solver, solver->inputs.count, error) : TG_OK;
}

bool tg_may_have_placeholders(const tg_solver *solver) {
    return solver->template_folder || strstr(solver->command, "{{");
}

tg_status tg_take_input_names(tg_arena *arena, tg_solver *solver, tg_json names, tg_error *error) {
    tg_inputs *inputs = &solver->inputs;
    size_t index = 0;
    for (tg_json item = {0}; index < TG_MAX_INPUTS && tg_is_list(names) && tg_json_next(names, &item);
         index++) {
        size_t size = (size_t)(item.end - item.at);
        char *name = tg_arena_take(arena, size, 1);
        TG_TRY(name ? tg_read_text(item, name, size, error) : TG_OUT_OF_MEMORY(error));
        for (size_t i = 0; solver->input_names && i < inputs->count; i++)
            if (i != index && strcmp(inputs->names[i], name) == 0)
                return TG_FAIL(error, TG_INVALID,
                               "--inputs has \"%s\" in place %zu, and the job has it in place %zu", name,
                               i + 1, index + 1);
        if (!solver->input_names)
            inputs->names[inputs->count++] = name;
    }
    return TG_OK;
}

/* Release 1.0.0 passed a command's double braces on, as awk and Python need. So they are still, unless an
   option of a deck is given or one of them holds an input's name. */
static bool is_taken_literally(const tg_solver *solver) {
    bool names_an_input = false;
    for (size_t i = 1; i < solver->program.count; i++)
        names_an_input =
            names_an_input || tg_names_an_input(tg_as_text(solver->program.words[i]), &solver->inputs);
    return !solver->input_names && !solver->has_folders && !names_an_input;
}

/* A file in which nothing is replaced is a mistake, since each run would then solve the same problem. */
static tg_status check_placeholders(const tg_solver *solver, tg_buffer *room, uint64_t *used,
                                    tg_error *error) {
    for (size_t i = 1; i < solver->program.count && !solver->is_literal; i++)
        TG_TRY(tg_fill_placeholders(tg_as_text(solver->program.words[i]), "--command", &solver->inputs, NULL,
                                    room, used, error));
    for (const tg_item *item = solver->template.items; item; item = item->next) {
        uint64_t own = 0;
        if (!item->text.at)
            continue;
        TG_TRY(tg_fill_placeholders(item->text, item->path, &solver->inputs, NULL, room, &own, error));
        if (!own)
            return TG_FAIL(error, TG_INVALID, "--fill: %s has no placeholder, such as {{%s}}", item->path,
                           solver->inputs.names[0]);
        *used |= own;
    }
    return TG_OK;
}

static tg_status check_use(const tg_solver *solver, uint64_t used, tg_error *error) {
    const char *unfilled = tg_find_unfilled(&solver->template, &solver->inputs);
    size_t unused = 0;
    while (unused < solver->inputs.count && used >> unused & 1)
        unused++;
    if (unfilled && unused < solver->inputs.count)
        return TG_FAIL(error, TG_INVALID, "%s has placeholders; name it by --fill", unfilled);
    if (used && unused < solver->inputs.count)
        return TG_FAIL(
            error, TG_INVALID,
            "{{%s}} is neither in the --command nor in a file of --fill, so the solver would never "
            "see that input",
            solver->inputs.names[unused]);
    if (unfilled)
        fprintf(stderr, "warning: %s has placeholders, and is copied as it is unless --fill names it\n",
                unfilled);
    return TG_OK;
}

tg_status tg_bind_solver(tg_arena *arena, tg_solver *solver, size_t inputs, tg_error *error) {
    if (solver->inputs.count && solver->inputs.count != inputs)
        return TG_FAIL(error, TG_INVALID, "--inputs has %zu names, and the job has %zu inputs",
                       solver->inputs.count, inputs);
    if (solver->is_bound)
        return TG_OK;
    while (solver->inputs.count < inputs) {
        char *name = tg_arena_take(arena, TG_NUMBER_SIZE, 1);
        if (!name)
            return TG_OUT_OF_MEMORY(error);
        snprintf(name, TG_NUMBER_SIZE, "x%zu", solver->inputs.count);
        solver->inputs.names[solver->inputs.count++] = name;
    }
    solver->is_literal = is_taken_literally(solver);
    tg_buffer room = {0};
    uint64_t used = 0;
    tg_status status = check_placeholders(solver, &room, &used, error);
    tg_buffer_free(&room);
    TG_TRY(status);
    solver->appends_point = !used;
    solver->is_bound = true;
    return check_use(solver, used, error);
}

tg_status tg_command_for(tg_arena *arena, const tg_solver *solver, const double *x, tg_program *call,
                         tg_error *error) {
    *call = solver->program;
    tg_buffer word = {0};
    tg_status status = TG_OK;
    for (size_t i = 1; i < call->count && status == TG_OK && !solver->is_literal; i++, word.size = 0) {
        status = tg_fill_placeholders(tg_as_text(call->words[i]), "--command", &solver->inputs, x, &word,
                                      &(uint64_t){0}, error);
        call->words[i] = tg_clone_text(arena, tg_buffer_text(&word), word.size);
    }
    tg_buffer_free(&word);
    for (size_t i = 0; solver->appends_point && i < solver->inputs.count; i++) {
        char *number = call->words[call->count++] = tg_arena_take(arena, TG_NUMBER_SIZE, 1);
        if (number)
            *tg_print_number(number, x[i]) = '\0';
    }
    call->words[call->count] = NULL;
    return arena->failed ? TG_OUT_OF_MEMORY(error) : status;
}

void tg_tidy_runs(const tg_solver *solver) {
    if (solver->made_runs_folder)
        rmdir(solver->runs_in);
}
