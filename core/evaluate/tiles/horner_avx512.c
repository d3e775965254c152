#include "core/evaluate/tiles/tiles.h"

#ifdef __x86_64__
#define TARGET __attribute__((target("avx512f,fma")))
#define CHOOSE tg_tile_kernels_avx512
enum { LANES = 8 };

#include "core/evaluate/tiles/horner_template.h"
#endif
