// The kernels in eight lanes, for AVX-512.
#include "core/kernels/levels.h"

#ifdef CONVEXIS_HAS_AVX512
#define CONVEXIS_LEVEL avx512
#define CONVEXIS_LANES 8
#define CONVEXIS_TARGET __attribute__((target("avx2,fma,avx512f,avx512dq,avx512vl")))
#include "core/kernels/table.h"

const convexis::Kernels convexis::kAvx512Kernels = avx512::table("avx512");
#endif
