#include "core/random/source.h"

#include <algorithm>
#include <cmath>

#include "core/random/lattice.h"
#include "core/random/sobol.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
std::uint64_t avalanche(std::uint64_t x) {
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9ULL;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111ebULL;
  return x ^ (x >> 31U);
}

}  // namespace

std::uint64_t child_key(std::uint64_t parent, std::uint64_t index) {
  constexpr std::uint64_t kGolden = 0x9e3779b97f4a7c15ULL;
  return avalanche(avalanche(parent + kGolden) + kGolden * (index + 1));
}

Source::Source(std::uint64_t key, Kind kind, Index first)
    : key_(key), kind_(kind), first_(first), spare_key_(child_key(~key, first)) {}

void Source::next_coordinate(Index first, Index n, double* out) {
  const int coordinate = coordinate_++;
  const std::uint64_t key = child_key(key_, coordinate);
  if (kind_ == Kind::kLattice && coordinate < kLatticeCoordinates) {
    lattice_points(coordinate, key, first, n, out);
    return;
  }
  if (kind_ != Kind::kSobol || coordinate >= kSobolCoordinates) {
    kernels().uniform(key, first, n, out);
    return;
  }
  std::array<std::uint32_t, 1024> digits;
  for (Index done = 0; done < n; done += digits.size()) {
    const Index count = std::min<Index>(digits.size(), n - done);
    sobol_digits(coordinate, first + done, count, digits.data());
    kernels().scramble(digits.data(), key, count, out + done);
  }
}

void Source::fill(VectorSlot out, bool reflect) {
  const Index n = out.size();
  if (!mirrored_) {
    next_coordinate(first_, n, out.data());
    return;
  }
  const Index odd = first_ % 2;
  next_coordinate(first_ / 2, std::min(n, (n + odd + 1) / 2), out.data());
  for (Index i = n - 1; i >= 0; --i) {
    const double u = out[(i + odd) / 2];
    out[i] = reflect && (i + odd) % 2 == 1 ? 1 - u : u;
  }
}

void Source::uniform(MatrixSlot out) {
  for (Index j = 0; j < out.cols(); ++j) fill(out.col(j), true);
}

void Source::normal(MatrixSlot out) {
  for (Index j = 0; j < out.cols(); ++j) {
    uniform(out.col(j));
    kernels().normal_quantile(out.col(j).data(), out.rows(), out.col(j).data());
  }
}

void Source::log_gamma(double shape, VectorSlot out) {
  const Index n = out.size();
  Vector column(n);
  if (shape <= 4 && 2 * shape == std::floor(2 * shape)) {
    Vector uniforms = Vector::Ones(n);
    for (int k = 1; k <= shape; ++k) {
      fill(column, false);
      uniforms.array() *= column.array();
    }
    out = -log_of(uniforms);
    if (shape != std::floor(shape)) {
      normal(column);
      out += column.cwiseAbs2() / 2;
    }
    out = log_of(out);
    return;
  }
  // Marsaglia and Tsang (2000), on whole vectors of candidates.
  const double a = (shape < 1 ? shape + 1 : shape) - 1.0 / 3;
  Source spare = independent(next_key());
  Vector z(n);
  for (Index filled = 0; filled < n;) {
    const Index m = n - filled;
    spare.normal(z.head(m));
    spare.uniform(column.head(m));
    const Vector v = (1 + z.head(m).array() / std::sqrt(9 * a)).cube().max(0.0);
    const Vector log_v = log_of(v);
    const Vector log_u = log_of(column.head(m));
    for (Index i = 0; i < m; ++i) {
      if (log_u[i] < z[i] * z[i] / 2 + a * (1 - v[i] + log_v[i])) out[filled++] = log_v[i];
    }
  }
  out.array() += std::log(a);
  if (shape < 1) {
    spare.uniform(column);
    out += log_of(column) / shape;
  }
}

double Source::next_uniform() {
  const std::uint64_t place = used_ % buffer_.size();
  if (place == 0)
    kernels().uniform(child_key(spare_key_, 0), used_, buffer_.size(), buffer_.data());
  ++used_;
  return buffer_[place];
}

}  // namespace convexis
