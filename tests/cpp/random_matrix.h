#pragma once

#include "core/kernels/kernels.h"
#include "core/support/types.h"

namespace convexis {

// Independent standard normal entries.
inline Matrix random_matrix(Index rows, Index cols, std::uint64_t key) {
  Matrix a(rows, cols);
  kernels().uniform(key, 0, a.size(), a.data());
  kernels().normal_quantile(a.data(), a.size(), a.data());
  return a;
}

}  // namespace convexis
