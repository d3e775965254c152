#include "core/base/memory.h"

#include <malloc.h>
#include <sys/mman.h>

enum { LINE = TG_LINE_DOUBLES * sizeof(double) };

struct tg_block {
    struct tg_block *previous;
};

size_t tg_product(const size_t *sizes, size_t count) {
    size_t product = 1;
    for (size_t i = 0; i < count; i++)
        product = tg_times(product, sizes[i]);
    return product;
}

void *tg_allocate(size_t count, size_t size) {
    size_t bytes = tg_times(count, size);
    return bytes > PTRDIFF_MAX ? NULL : calloc(bytes ? bytes : 1, 1);
}

bool tg_reserve(void *items, size_t *capacity, size_t count, size_t size) {
    if (count <= *capacity)
        return true;
    size_t wanted = tg_max(count, tg_plus(*capacity, *capacity / 2 + 8));
    size_t bytes = tg_times(wanted, size);
    void *array;
    memcpy(&array, items, sizeof array);
    array = bytes > PTRDIFF_MAX ? NULL : realloc(array, bytes ? bytes : 1);
    if (!array)
        return false;
    memcpy(items, &array, sizeof array);
    *capacity = wanted;
    return true;
}

enum { HUGE_PAGE = 2 << 20, LARGE_BLOCK = 2 * HUGE_PAGE };

void tg_tune_allocator(void) {
    mallopt(M_MMAP_THRESHOLD, LARGE_BLOCK);
    mallopt(M_TRIM_THRESHOLD, 2 * LARGE_BLOCK);
}

typedef enum { ZEROED, OVERWRITTEN, SELDOM_FILLED } use;

/* A large array takes a five-hundredth of the page faults in huge pages. It starts on one, and may end within
   one. Asking for them is advice, which a system may ignore. */
static void *take(tg_arena *arena, size_t wanted, use how) {
    bool is_huge = how != SELDOM_FILLED && wanted >= LARGE_BLOCK;
    size_t alignment = is_huge ? HUGE_PAGE : LINE;
    size_t span = is_huge ? tg_plus(wanted, HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE : wanted;
    size_t bytes = tg_plus(span, sizeof(struct tg_block) + alignment);
    struct tg_block *block = NULL;
    if (bytes <= PTRDIFF_MAX)
        block = how == ZEROED ? calloc(bytes, 1) : malloc(bytes);
    if (!block) {
        arena->failed = true;
        return NULL;
    }
    block->previous = arena->last;
    arena->last = block;
    arena->bytes += span + sizeof *block + LINE;
    char *start = (char *)(block + 1);
    start += -(uintptr_t)start & (alignment - 1);
    if (is_huge)
        madvise(start, span, MADV_HUGEPAGE);
    return start;
}

void *tg_arena_take(tg_arena *arena, size_t count, size_t size) {
    return take(arena, tg_times(count, size), ZEROED);
}

double *tg_doubles(tg_arena *arena, size_t count) {
    return tg_arena_take(arena, count, sizeof(double));
}

double *tg_clone(tg_arena *arena, const double *from, size_t count) {
    double *copy = take(arena, tg_times(count, sizeof(double)), OVERWRITTEN);
    if (copy)
        tg_copy(copy, from, count);
    return copy;
}

char *tg_clone_text(tg_arena *arena, const char *text, size_t length) {
    char *copy = tg_arena_take(arena, length + 1, 1);
    if (copy)
        memcpy(copy, text, length);
    return copy;
}

void tg_arena_free(tg_arena *arena) {
    for (struct tg_block *block = arena->last, *previous; block; block = previous) {
        previous = block->previous;
        free(block);
    }
    *arena = (tg_arena){0};
}

void tg_arena_adopt(tg_arena *to, tg_arena *from) {
    struct tg_block **first = &from->last;
    while (*first)
        first = &(*first)->previous;
    *first = to->last;
    *to = (tg_arena){from->last, to->bytes + from->bytes, to->failed || from->failed};
    *from = (tg_arena){0};
}

tg_scratch tg_scratch_new(tg_arena *arena, size_t count) {
    double *start = take(arena, tg_times(count, sizeof(double)), SELDOM_FILLED);
    return (tg_scratch){start, start ? start + count : NULL};
}
