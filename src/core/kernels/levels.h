// The instruction levels that this build holds.
#pragma once

#include "core/kernels/kernels.h"

// GCC on Windows aligns its stack to 16 bytes, yet spills wider vectors with moves that fault
// unless they are aligned (GCC bug 54412). tools/build_flags.sh defines CONVEXIS_UNALIGNED_MOVES if
// the assembler will replace those moves. AVX-512 is left out there, because it has never been run.
#if defined(__x86_64__) && (defined(__clang__) || !(defined(_WIN32) || defined(__CYGWIN__)))
#define CONVEXIS_HAS_AVX2
#define CONVEXIS_HAS_AVX512
#elif defined(__x86_64__) && defined(CONVEXIS_UNALIGNED_MOVES)
#define CONVEXIS_HAS_AVX2
#elif defined(__aarch64__) && defined(__ARM_NEON)
#define CONVEXIS_HAS_NEON
#endif

namespace convexis {

extern const Kernels kBaselineKernels;
// Each of these is defined only if the build has its level.
extern const Kernels kAvx2Kernels;
extern const Kernels kAvx512Kernels;
extern const Kernels kNeonKernels;

}  // namespace convexis
