/* How the user's program is run: the options, and all that is checked and prepared before the first run. */
#ifndef TG_SOLVER_H
#define TG_SOLVER_H

#include "api/text/json_scan.h"
#include "server/cli/runs/command.h"
#include "server/cli/runs/template.h"
#include "server/options.h"

#define TG_RUN_LOG "tangentd.log"

typedef struct {
    const char *command, *input_names, *template_folder, *output, *runs_in;
    tg_string_list filled, labels;
    double timeout;
    bool keeps_runs;

    bool has_folders, made_runs_folder;
    bool shares_terminal; /* as in release 1.0.0, unless a timeout or a folder calls for a process group */
    tg_program program;
    tg_template template;
    tg_inputs inputs;   /* as far as they are known */
    bool is_bound;      /* the placeholders have been checked against the inputs */
    bool is_literal;    /* its command has no placeholders, whatever braces it has */
    bool appends_point; /* to the command, as there is no placeholder */
} tg_solver;

/* Does nothing if there is no command, but refuse the options that need one. */
tg_status tg_prepare_solver(tg_arena *arena, tg_solver *solver, tg_error *error);

/* Whether the inputs' names matter to it. */
bool tg_may_have_placeholders(const tg_solver *solver);

/* Takes a job's names, which may be absent, unless the options gave others. */
tg_status tg_take_input_names(tg_arena *arena, tg_solver *solver, tg_json names, tg_error *error);

/* Checks the placeholders for points of that many inputs. Those without a name are x0, x1 and so on. */
tg_status tg_bind_solver(tg_arena *arena, tg_solver *solver, size_t inputs, tg_error *error);

/* The words to run for a point. */
tg_status tg_command_for(tg_arena *arena, const tg_solver *solver, const double *x, tg_program *call,
                         tg_error *error);

/* Removes the folder of the runs if this worker made it and none is left in it. */
void tg_tidy_runs(const tg_solver *solver);

#endif
