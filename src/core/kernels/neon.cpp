// The kernels in two lanes, for the 32 registers and fused multiply-adds of every 64-bit ARM.
#include "core/kernels/levels.h"

#ifdef CONVEXIS_HAS_NEON
#define CONVEXIS_LEVEL neon
#define CONVEXIS_LANES 2
#define CONVEXIS_NEON
#define CONVEXIS_TARGET
#include "core/kernels/table.h"

const convexis::Kernels convexis::kNeonKernels = neon::table("neon");
#endif
