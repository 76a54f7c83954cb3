// The instruction levels that this build holds.
#pragma once

#include "core/kernels/kernels.h"

// GCC on Windows does not align its stack for vectors wider than 16 bytes.
#if defined(__x86_64__) && (defined(__clang__) || !(defined(_WIN32) || defined(__CYGWIN__)))
#define CONVEXIS_WIDE_LEVELS
#endif

namespace convexis {

extern const Kernels kBaselineKernels;
#ifdef CONVEXIS_WIDE_LEVELS
extern const Kernels kAvx2Kernels;
extern const Kernels kAvx512Kernels;
#endif

}  // namespace convexis
