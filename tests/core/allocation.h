/* The linker sends the project's own calls of malloc, calloc and realloc here. */
#ifndef TG_ALLOCATION_H
#define TG_ALLOCATION_H

#include <stdatomic.h>
#include <stddef.h>

extern atomic_size_t allocations;

/* The allocation that brings the count to this fails; 0 for none. */
extern atomic_size_t failing_allocation;

#endif
