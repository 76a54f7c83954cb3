#include "core/adapt/auto/design/doubts.h"

namespace convexis {
namespace {

// With fewer effective draws, the warm-up has not seen the target's shape.
constexpr double kLostDraws = 10;
constexpr double kNegligibleAtEdge = 1e-5;

// A divergent integral piles its mass up where numbers overflow, and a strong singularity where
// they round onto a bound. What lies beyond is lost, however well the rest is sampled.
double share_at_edge_of_doubles(const Knowledge& known, const WeightedSample& sample) {
  const Index n = sample.size();
  const Score* score = known.question.score();
  if (n == 0 || known.problem.discrete || (score != nullptr && score->is_fixed)) return 0;
  Matrix x(n, known.problem.dim());
  Matrix moved(n, known.problem.dim());
  Vector unused(n);
  known.frame.space->map(sample.u, x, unused);
  known.frame.space->map(sample.u * 1.02 + 0.05 * sample.u.cwiseSign(), moved, unused);
  const Vector largest = x.cwiseAbs().rowwise().maxCoeff();
  const bool is_ordinary = sample.weight.dot(indicator_above(-largest, -1e100)) > 0.1;
  Vector at_edge = indicator_above(largest, is_ordinary ? 1e140 : 1e290);
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < n; ++i) {
      if (x(i, j) == moved(i, j) || (std::abs(x(i, j)) < 1e-290 && x(i, j) != 0)) at_edge[i] = 1;
    }
  }
  return sample.weight.dot(at_edge);
}

}  // namespace

std::vector<std::string> warm_up_doubts(const Knowledge& known, const WeightedSample& sample) {
  std::vector<std::string> out;
  const bool is_lost = known.hits() > 0 && !known.question.is_centred() &&
                       (known.question.is_provisional() || known.pool_ess() < kLostDraws);
  if (is_lost) out.emplace_back("unsettled");
  if (known.findings.are_incomplete) out.emplace_back("unsettled:regions");
  if (share_at_edge_of_doubles(known, sample) > kNegligibleAtEdge) out.emplace_back("divergent");
  return out;
}

}  // namespace convexis
