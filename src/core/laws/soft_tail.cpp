#include "core/laws/soft_tail.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"
#include "core/support/special.h"

namespace convexis {

SoftTail::SoftTail(const VectorView& edges, double slope)
    : edges_(edges), slope_(slope), tail_(edges.size()), skirt_(edges.size()) {
  const Index n = edges_.size();
  for (Index i = 0; i < n; ++i) {
    edges_[i] = std::clamp(edges_[i], -kFarthestSoftEdge, kFarthestSoftEdge);
    skirt_[i] = -edges_[i] * edges_[i] / 2;
  }
  kernels().exp(skirt_.data(), kLogTwoPi / 2 + std::log(slope), n, skirt_.data());
  kernels().normal_tail(edges_.data(), n, tail_.data());
  for (Index i = 0; i < n; ++i) tail_[i] = edges_[i] < 0 ? 1 - tail_[i] : tail_[i];
}

void SoftTail::place(VectorSlot p) const {
  const Index n = p.size();
  Vector above(n);
  for (Index i = 0; i < n; ++i)
    above[i] = std::clamp((1 - p[i]) * (tail_[i] + skirt_[i]), 1e-300, 1 - 1e-16);
  kernels().normal_quantile(above.data(), n, above.data());
  for (Index i = 0; i < n; ++i) {
    const double below = p[i] * (tail_[i] + skirt_[i]);
    p[i] = below < skirt_[i] ? edges_[i] + std::log(below / skirt_[i]) / slope_ : -above[i];
  }
}

Vector SoftTail::log_ratio(const VectorView& t) const {
  Vector out = log_of(tail_ + skirt_);
  for (Index i = 0; i < t.size(); ++i) {
    const double gap = std::max(edges_[i] - t[i], 0.0);
    out[i] = -out[i] - gap * (slope_ + edges_[i] - gap / 2);
  }
  return out;
}

Vector normal_hazards(const VectorView& z) {
  return exp_of(-z.cwiseAbs2() / 2 - normal_log_tails(z).upper, kLogTwoPi / 2);
}

}  // namespace convexis
