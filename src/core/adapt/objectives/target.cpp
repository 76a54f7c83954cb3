#include "core/adapt/objectives/target.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/adapt/optimizers/domain.h"
#include "core/adapt/optimizers/steps.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis::stagewise {
namespace {

bool wants_density(const Problem& problem, const Record& objective, bool self_normalised) {
  const std::string target = objective["target"].text_or("auto");
  if (target == "density" && !problem.nominal && !problem.is_posterior()) {
    throw Error("An integral has no density to aim at. Use `target = \"integrand\"`.");
  }
  return target == "auto" ? self_normalised || problem.is_posterior() : target == "density";
}

}  // namespace

Target::Target(const Problem& problem, const Record& options, bool self_normalised)
    : problem_(problem),
      criterion_(options.has("criterion") ? options["criterion"] : Record().set("relative", false),
                 problem.outputs()),
      centred_(self_normalised),
      is_density_(wants_density(problem, options["objective"], self_normalised)),
      elite_(problem.has_score() && !is_density_ ? options["elite"].number_or(0) : 0),
      dual_step_(options["optimizer"]["dual_step"]),
      decay_(options["optimizer"]["decay"].number_or(0.5)),
      entropic_(options["optimizer"]["name"].text() != "sgd") {}

Target::State Target::load(const Record& saved) const {
  State state{saved["dual"].vector(), saved["level"].number_or(-kInf)};
  const Index k = problem_.outputs();
  if (criterion_.combine == Combine::kMax && !is_density_ && state.dual.size() != k) {
    state.dual = Vector::Constant(k, 1 / static_cast<double>(k));
  }
  return state;
}

void Target::raise_level(const Draws& draws, State& state) const {
  std::vector<double> scores;
  double next_above = kInf;
  for (Index i = 0; i < draws.size(); ++i) {
    if (draws.log_base[i] == -kInf) continue;
    scores.push_back(draws.values(i, 0));
    if (scores.back() > state.level) next_above = std::min(next_above, scores.back());
  }
  if (scores.empty()) return;
  const auto rank = static_cast<Index>(std::ceil(elite_ * static_cast<double>(scores.size()))) - 1;
  std::nth_element(scores.begin(), scores.begin() + rank, scores.end(), std::greater<>());
  // A score with ties could hold the quantile still for ever.
  const double level = next_above < kInf ? std::max(scores[rank], next_above) : scores[rank];
  state.level = std::min(level, problem_.thresholds[0]);
}

Vector Target::log_weights(const Answer& guide) const {
  Vector out = log_of(criterion_.weights);
  if (!criterion_.relative) return out;
  for (Index k = 0; k < out.size(); ++k) {
    // An output that has only been 0 has nothing to be relative to, and needs draws the most.
    const double log_size = guide.log_value[k];
    out[k] -=
        2 * (std::isfinite(log_size) ? log_size : guide.log_value.head(out.size()).maxCoeff());
  }
  return out.allFinite() ? out : log_of(criterion_.weights);
}

Vector Target::log_density(const Draws& draws, const Answer& guide, const State& state) const {
  if (is_density_) return draws.log_base;
  Matrix sizes = draws.values;
  if (problem_.has_score()) {
    sizes = (sizes.array() >= (elite_ > 0 ? state.level : problem_.thresholds[0])).cast<double>();
  }
  Vector log_weight = log_weights(guide);
  if (state.dual.size() > 0) log_weight += log_of(state.dual);
  for (Index k = 0; k < sizes.cols(); ++k) {
    const bool has_centre = centred_ && !is_raising(state) && std::isfinite(guide.value[k]);
    sizes.col(k) = (sizes.col(k).array() - (has_centre ? guide.value[k] : 0)).abs();
    kernels().log(sizes.col(k).data(), sizes.rows(), sizes.col(k).data());
    sizes.col(k) = 2 * sizes.col(k).array() + log_weight[k];
  }
  if (sizes.cols() == 1) return draws.log_base + sizes / 2;
  const Vector ones = Vector::Ones(sizes.cols());
  Vector log_squares(sizes.rows());
  kernels().mix(kernel_output(sizes), ones.data(), log_squares.data());
  return draws.log_base + log_squares / 2;
}

void Target::update_dual(const Answer& own, double draws, const Answer& guide, Index iteration,
                         State& state) const {
  const Index k = state.dual.size();
  if (k < 2) return;
  if (draws < 2) throw Error("To minimise the largest variance, `batch` must be at least 2.");
  const Vector log_variance =
      (2 * own.log_se.head(k) + log_weights(guide)).array() + std::log(draws);
  if (!std::isfinite(log_variance.maxCoeff())) return;
  const Vector floor = Vector::Zero(k);
  if (dual_step_.is_null()) {
    // In units of the largest variance. The floor lets an output that was easy at first come back.
    const Vector ascent = exp_of(log_variance, log_variance.maxCoeff()) *
                          (2 / std::sqrt(static_cast<double>(iteration)));
    state.dual = entropic_step(state.dual, -ascent, floor.array() + 1e-4 / static_cast<double>(k));
    return;
  }
  const Vector ascent = exp_of(log_variance) * step_at(dual_step_, decay_, iteration).number();
  if (!ascent.allFinite())
    throw Error("The variances are too large for `dual_step`. Leave it out.");
  state.dual = entropic_ ? entropic_step(state.dual, -ascent, floor)
                         : project_simplex(state.dual + ascent, floor);
}

}  // namespace convexis::stagewise
