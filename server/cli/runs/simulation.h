/* One run of the user's program, as the worker sees it. Its keeper (process.h) makes the copy of the
   template, runs the program and reads the value, and then reports through a pipe. */
#ifndef TG_SIMULATION_H
#define TG_SIMULATION_H

#include <limits.h>

#include "server/cli/runs/solver.h"

typedef struct {
    pid_t keeper; /* 0 while there is none */
    int pipe;
    tg_buffer report;
    tg_label id;
    char point[400];       /* for messages */
    char folder[PATH_MAX]; /* empty if it has none */
} tg_simulation;

/* The caller has set its `id`, which with the job's names the folder. */
tg_status tg_start_simulation(tg_arena *arena, tg_solver *solver, const char *job, tg_json point,
                              tg_simulation *simulation, tg_error *error);

/* Reads what is ready. True once the report has ended. */
bool tg_read_simulation(tg_simulation *simulation);

/* Tells it to end. It must still be finished. */
void tg_stop_simulation(const tg_simulation *simulation);

/* Waits for its end, and writes its value as JSON. TG_FAILED_RUN is the fault of this run, TG_CANCELLED
   follows tg_stop_simulation, and any other failure would meet every run. */
tg_status tg_finish_simulation(tg_simulation *simulation, tg_buffer *value, tg_error *error);

/* Once its value is safe. */
void tg_clear_simulation(const tg_solver *solver, const tg_simulation *simulation);

/* Adds where its folder and its log are kept, if it has them, and how the log ends. */
void tg_tell_of_folder(const tg_simulation *simulation, tg_error *error);

#endif
