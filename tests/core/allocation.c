#include "tests/core/allocation.h"

#include <stdbool.h>

atomic_size_t allocations, failing_allocation;

void *real_malloc(size_t size) __asm__("__real_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__real_calloc");
void *real_realloc(void *block, size_t size) __asm__("__real_realloc");
void *wrapped_malloc(size_t size) __asm__("__wrap_malloc");
void *wrapped_calloc(size_t count, size_t size) __asm__("__wrap_calloc");
void *wrapped_realloc(void *block, size_t size) __asm__("__wrap_realloc");

static bool granted(void) {
    return ++allocations != failing_allocation;
}

void *wrapped_malloc(size_t size) {
    return granted() ? real_malloc(size) : NULL;
}

void *wrapped_calloc(size_t count, size_t size) {
    return granted() ? real_calloc(count, size) : NULL;
}

void *wrapped_realloc(void *block, size_t size) {
    return granted() ? real_realloc(block, size) : NULL;
}
