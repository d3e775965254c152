/* A binary heap in an array, largest first. Each item begins with the double that ranks it. */
#ifndef TG_HEAP_H
#define TG_HEAP_H

#include <string.h>

static inline double tg_heap_rank(const void *items, size_t place, size_t size) {
    double rank;
    memcpy(&rank, (const char *)items + place * size, sizeof rank);
    return rank;
}

/* There must be room for one more. */
static inline void tg_heap_push(void *items, size_t *count, const void *added, size_t size) {
    char *heap = items;
    size_t place = (*count)++;
    for (; place > 0 && tg_heap_rank(heap, (place - 1) / 2, size) < tg_heap_rank(added, 0, size);
         place = (place - 1) / 2)
        memcpy(heap + place * size, heap + (place - 1) / 2 * size, size);
    memcpy(heap + place * size, added, size);
}

static inline void tg_heap_drop_first(void *items, size_t *count, size_t size) {
    char *heap = items;
    size_t last = --*count, place = 0;
    for (size_t child = 1; child < last; place = child, child = 2 * child + 1) {
        child += child + 1 < last && tg_heap_rank(heap, child + 1, size) > tg_heap_rank(heap, child, size);
        if (tg_heap_rank(heap, child, size) <= tg_heap_rank(heap, last, size))
            break;
        memcpy(heap + place * size, heap + child * size, size);
    }
    memmove(heap + place * size, heap + last * size, size);
}

#endif
