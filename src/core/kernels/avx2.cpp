// The kernels in four lanes, for AVX2 with FMA.
#include "core/kernels/levels.h"

#ifdef CONVEXIS_HAS_AVX2
#define CONVEXIS_LEVEL avx2
#define CONVEXIS_LANES 4
#define CONVEXIS_TARGET __attribute__((target("avx2,fma")))
#include "core/kernels/table.h"

const convexis::Kernels convexis::kAvx2Kernels = avx2::table("avx2");
#endif
