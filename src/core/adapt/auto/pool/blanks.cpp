#include "core/adapt/auto/pool/blanks.h"

#include <algorithm>

#include "core/numerics/weights.h"

namespace convexis {
namespace {

constexpr double kMostFromStage = 200;

}  // namespace

void Blanks::add(const Matrix& more, std::uint64_t key) {
  if (more.rows() == 0) return;
  const double chance = std::min(1.0, kMostFromStage / static_cast<double>(more.rows()));
  const Rows rows = systematic_rows(Vector::Constant(more.rows(), chance), key);
  append_rows(u, take_rows(more, rows));
  append_rows(count, Vector::Constant(size_of(rows), 1 / chance));
}

}  // namespace convexis
