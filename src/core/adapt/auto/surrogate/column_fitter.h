// Fits one column of a surrogate: its inputs, the scale of its values, and the process on both.
#pragma once

#include <optional>

#include "core/sample/surrogate.h"

namespace convexis {

class ColumnFitter {
 public:
  // The likeliest of the `choices` is used.
  explicit ColumnFitter(const std::vector<Inputs>& choices);

  // `level` is where the values matter most, or NaN if they matter everywhere. Beside a level a
  // value may be infinite, and counts only for its side. NaN is passed over. Each fit starts from
  // the last. Nothing if the first values are mostly ties.
  std::optional<Surrogate::Column> fit(const Matrix& u, const Vector& values, double level);

 private:
  struct Rival {
    Inputs inputs;
    std::optional<ProcessShape> shape;
  };

  std::vector<Rival> rivals_;
};

// u, and then x if that is no linear function of it.
std::vector<Inputs> likely_inputs(const SpacePtr& space, std::uint64_t key);

}  // namespace convexis
