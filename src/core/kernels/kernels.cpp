#include "core/kernels/kernels.h"

#include <cstdlib>
#include <cstring>

#include "core/kernels/levels.h"

namespace convexis {
namespace {

const Kernels* choose_level() {
  const std::vector<const Kernels*> levels = available_kernels();
  if (const char* wanted = std::getenv("CONVEXIS_KERNELS")) {
    for (const Kernels* level : levels) {
      if (std::strcmp(level->level, wanted) == 0) return level;
    }
  }
  return levels.back();
}

}  // namespace

std::vector<const Kernels*> available_kernels() {
  std::vector<const Kernels*> levels{&kBaselineKernels};
#ifdef CONVEXIS_HAS_AVX2
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return levels;
  levels.push_back(&kAvx2Kernels);
#endif
#ifdef CONVEXIS_HAS_AVX512
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    levels.push_back(&kAvx512Kernels);
  }
#endif
#ifdef CONVEXIS_HAS_NEON
  levels.push_back(&kNeonKernels);
#endif
  return levels;
}

const Kernels& kernels() {
  static const Kernels* const chosen = choose_level();
  return *chosen;
}

}  // namespace convexis
