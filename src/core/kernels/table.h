// Gathers the kernels of the level being compiled.
#pragma once

#include "core/kernels/cross.h"
#include "core/kernels/densities.h"
#include "core/kernels/elementary.h"
#include "core/kernels/normal.h"
#include "core/kernels/product.h"
#include "core/kernels/random.h"

namespace convexis::CONVEXIS_LEVEL {

constexpr Kernels table(const char* level) noexcept {
  return {level,       uniform,   scramble,         normal_quantile,   normal_tail,
          exp,         log,       squared_distance, whitened_distance, mix,
          add_product, add_cross, add_gram};
}

}  // namespace convexis::CONVEXIS_LEVEL
