/* Three kinds of memory: single blocks, arenas freed as a whole, and scratch that is never allocated. */
#ifndef TG_MEMORY_H
#define TG_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Sizes saturate at SIZE_MAX, which no allocation grants, so one check at the end covers a whole formula. */
static inline size_t tg_times(size_t a, size_t b) {
    size_t product;
    return __builtin_mul_overflow(a, b, &product) ? SIZE_MAX : product;
}

static inline size_t tg_plus(size_t a, size_t b) {
    return a > SIZE_MAX - b ? SIZE_MAX : a + b;
}

static inline size_t tg_min(size_t a, size_t b) {
    return a < b ? a : b;
}

static inline size_t tg_max(size_t a, size_t b) {
    return a > b ? a : b;
}

size_t tg_product(const size_t *sizes, size_t count);

/* Zeroed memory for free(), or NULL. A count of 0 is allowed. */
void *tg_allocate(size_t count, size_t size);

/* Makes room for `count` items in the array at `*items`, growing it geometrically. New room is not zeroed. */
bool tg_reserve(void *items, size_t *capacity, size_t count, size_t size);

/* For a process that fits: large blocks go back to the system when freed, and smaller ones are reused without
   new page faults. */
void tg_tune_allocator(void);

/* Blocks that end together. A failure sticks, so several allocations need one check of `failed`. */
typedef struct {
    struct tg_block *last;
    size_t bytes;
    bool failed;
} tg_arena;

/* Zeroed, and aligned to a cache line. */
void *tg_arena_take(tg_arena *arena, size_t count, size_t size) __attribute__((malloc));
double *tg_doubles(tg_arena *arena, size_t count);
double *tg_clone(tg_arena *arena, const double *from, size_t count);
char *tg_clone_text(tg_arena *arena, const char *text, size_t length);
void tg_arena_free(tg_arena *arena);

/* Moves every block of `from` into `to`. */
void tg_arena_adopt(tg_arena *to, tg_arena *from);

/* Room that was sized in advance. Passed by value, what a function takes is released when it returns;
   passed by address, it stays taken. */
typedef struct {
    double *next, *end;
} tg_scratch;

enum { TG_LINE_DOUBLES = 8 };

/* What tg_take uses up for `count` doubles. */
static inline size_t tg_padded(size_t count) {
    return tg_plus(count, TG_LINE_DOUBLES - 1) / TG_LINE_DOUBLES * TG_LINE_DOUBLES;
}

/* The scratch for `count` arrays of `size` doubles. */
static inline size_t tg_room(size_t count, size_t size) {
    return tg_times(count, tg_padded(size));
}

/* Not zeroed, so pages that are never used are never touched. */
tg_scratch tg_scratch_new(tg_arena *arena, size_t count);

static inline double *tg_take(tg_scratch *scratch, size_t count) {
    double *taken = scratch->next;
    if (tg_padded(count) > (size_t)(scratch->end - taken))
        abort(); /* A wrong size formula, which no input can cause. */
    scratch->next += tg_padded(count);
    return taken;
}

static inline void tg_copy(double *to, const double *from, size_t count) {
    if (count > 0)
        memmove(to, from, count * sizeof(double));
}

static inline void tg_zero(double *x, size_t count) {
    if (count > 0)
        memset(x, 0, count * sizeof(double));
}

#endif
