// The warm-up's draws that added nothing to the pool. They show where the target ends.
#pragma once

#include <cstdint>

#include "core/support/types.h"

namespace convexis {

struct Blanks {
  // Keeps all of a few points, and a thinned sample of many.
  void add(const Matrix& more, std::uint64_t key);
  Index size() const { return u.rows(); }

  Matrix u;
  // How many draws each point stands for.
  Vector count;
};

}  // namespace convexis
