#include "core/adapt/auto/latent/em_steps.h"

#include <algorithm>

#include "core/adapt/auto/search/ascent.h"
#include "core/random/source.h"

namespace convexis {
namespace {

constexpr int kMostEmSteps = 12;
// Near the mass EM is slow and noisy, so a step that gains less than this is the last.
constexpr double kLeastEmGain = 3;
// The scales given the latent parameters are narrower than the marginal ones.
constexpr double kMarginalWidening = 2;

}  // namespace

const Slice& take_em_steps(Oracle& oracle, Laplace& laplace, const Slice& start, Vector& steps,
                           std::uint64_t key) {
  const Index k = steps.size();
  const Slice* best = &start;
  for (int count = 0; count < kMostEmSteps; ++count) {
    Matrix w(2, start.mode.size());
    Source::independent(child_key(key, count)).mirrored().normal(w);
    const Matrix draws = plus_row(colour(laplace.leanings(), best->law, w), best->mode);
    Oracle expected(
        [&](const Matrix& others) -> Vector {
          const Index n = others.rows();
          Matrix latent(2 * n, draws.cols());
          latent << draws.row(0).replicate(n, 1), draws.row(1).replicate(n, 1);
          const Vector values = oracle(laplace.split().join(others.replicate(2, 1), latent));
          return (values.head(n) + values.tail(n)) / 2;
        },
        oracle.allowance() / 2);
    std::vector<Mode> top = {{best->others, steps.asDiagonal(), expected.at(best->others)}};
    if (top[0].log_density == -kInf) break;
    ascend(expected, top, {8 + 3 * k, 0, true, 0.1});
    const Slice& next = laplace.solve(top[0].centre, *best);
    const double gain = next.log_mass - best->log_mass;
    if (!(gain > 0)) break;
    best = &next;
    const Vector scales = coordinate_scales(expected, top[0].centre, top[0].log_density);
    if (scales.size() > 0) steps = kMarginalWidening * scales;
    if (gain < kLeastEmGain) break;
  }
  return *best;
}

}  // namespace convexis
