/* Running the user's program for one point. The point is its last arguments, and it prints the value. No
 * shell is involved. */
#ifndef TG_SIMULATION_H
#define TG_SIMULATION_H

#include <sys/types.h>

#include "api/text/buffer.h"
#include "api/text/json_scan.h"

typedef struct {
    size_t count;
    char *words[256];
} tg_program;

/* Splits at spaces. Quotes and backslashes group and escape as in a shell; nothing is expanded. */
tg_status tg_split_command(tg_arena *arena, const char *command, tg_program *program, tg_error *error);

/* Fails if there is nothing of that name to run, which is better learnt before a job is started. */
tg_status tg_find_program(const tg_program *program, tg_error *error);

typedef struct {
    pid_t process; /* 0 while there is none */
    int output;
    tg_buffer printed;
    tg_label id, point;
} tg_simulation;

tg_status tg_start_simulation(const tg_program *program, tg_json id, tg_json point, tg_simulation *simulation,
                              tg_error *error);

/* Reads what is ready. True once the output has ended. */
bool tg_read_simulation(tg_simulation *simulation);

/* Waits for its end, and writes the numbers that it printed as a JSON list. A run that
   failed gives null, with the reason. */
tg_status tg_finish_simulation(tg_simulation *simulation, tg_buffer *value, tg_error *error);

#endif
