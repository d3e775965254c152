#include "core/evaluate/tiles/tiles.h"

#ifdef __x86_64__
#define TARGET __attribute__((target("avx2,fma")))
#define CHOOSE tg_tile_kernels_avx2
enum { LANES = 4 };

#include "core/evaluate/tiles/horner_template.h"
#endif
