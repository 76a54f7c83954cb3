#include "core/adapt/auto/latent/hierarchy_search.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/latent/cover.h"
#include "core/adapt/auto/latent/em_steps.h"
#include "core/adapt/auto/latent/marginal_modes.h"
#include "core/adapt/auto/latent/marginal_search.h"
#include "core/adapt/auto/latent/sparsity.h"
#include "core/random/source.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kStartsCompared = 15;
// For each dimension: a start this far below a point between it and 0 is a wild one.
constexpr double kWildDepth = 50;
// With more parameters that are not latent, those that are no hubs are first tried as latent too.
constexpr Index kFewOthers = 4;
constexpr Index kMostOthers = 40;
constexpr Index kSlicesToBegin = 10;
// Above this variance of the log weights, a hub may have been missed.
constexpr double kSuspectVariance = 0.3;
// Of all pairs of latent parameters.
constexpr double kDenseShare = 0.8;
// The search for the mode leaves one part in so many of the allowance, and the reshaping may take
// one in so many of the budget.
constexpr Index kPartsLeftBySearch = 4;
constexpr Index kPartsForReshaping = 8;
// A sample shows mass that the law misses if over this share of it lies far out.
constexpr Index kSampleRowsChecked = 200;
constexpr double kMostStrayShare = 0.03;

Rows complement_of(const Rows& some, Index size) {
  return rows_where(size,
                    [&](Index j) { return std::find(some.begin(), some.end(), j) == some.end(); });
}

Matrix columns_at(const Matrix& x, const Rows& which) {
  Matrix out(x.rows(), size_of(which));
  for (Index k = 0; k < out.cols(); ++k) out.col(k) = x.col(which[k]);
  return out;
}

Matrix spread_rows(const Matrix& x, Index most) {
  Rows rows(std::min(most, x.rows()));
  for (Index i = 0; i < size_of(rows); ++i) rows[i] = i * x.rows() / size_of(rows);
  return take_rows(x, rows);
}

// A random start can put an exponential so high that it hides all else, and the way down is slow.
void rein_in(Oracle& oracle, Vector& start, double& value) {
  const Matrix nearer = product(Vector::LinSpaced(2, 0.1, 0.4), start.transpose());
  Index best = 0;
  const double highest = oracle(nearer).maxCoeff(&best);
  if (!(highest > value + kWildDepth * static_cast<double>(start.size()))) return;
  start = nearer.row(best);
  value = highest;
}

bool covers_sample(const Hierarchy& own, const Matrix& sample) {
  const Matrix v = spread_rows(sample, kSampleRowsChecked);
  const Matrix u = product(minus_row(columns_at(v, own.split.others), own.centre),
                           invert(own.factor).transpose());
  Matrix w = columns_at(v, own.split.latent);
  own.conditional.whiten(u, w);
  return indicator_above(squared_row_norms(w), far_from_mode(w.cols())).mean() <= kMostStrayShare;
}

}  // namespace

std::uint64_t HierarchySearch::next_key() { return child_key(key_, keys_++); }

Index HierarchySearch::look_cost() const {
  const Index d = clues_.starts.cols();
  return (oracle_.has_gradient() ? 3 : 6) * d + 2 * hub_cost(oracle_, d);
}

// A start such as 0 hides interactions that a point beside it shows. A sample needs no such help,
// but its highest point may be deep in a funnel.
bool HierarchySearch::find_probe() {
  if (start_.size() > 0) return probe_.scale.size() > 0;
  const Matrix starts = spread_rows(clues_.starts, kStartsCompared);
  const Vector values = oracle_(starts);
  // Even in a funnel, the log densities of a sample scatter by less than its dimension.
  const double spread = std::sqrt((values.array() - values.mean()).square().mean());
  clues_.is_sample = clues_.is_sample && spread < 2 * static_cast<double>(starts.cols() + 2);
  const Index row = largest_rows(values, clues_.is_sample ? (values.size() + 1) / 2 : 1).back();
  start_ = starts.row(row);
  if (values[row] == -kInf) return false;
  oracle_.measure_noise(start_);
  if (oracle_.noise() > 0) return false;
  double value = values[row];
  if (!clues_.is_sample) rein_in(oracle_, start_, value);
  probe_ = {start_, value, coordinate_scales(oracle_, start_, value)};
  if (clues_.is_sample || probe_.scale.size() == 0) return probe_.scale.size() > 0;
  Vector jitter(start_.size());
  Source::independent(next_key()).normal(jitter);
  jitter.array() *= 0.5 * probe_.scale.cwiseMin(start_.cwiseAbs().cwiseMax(1.0)).array();
  for (const double share : {1.0, 0.1, 0.01}) {
    value = oracle_.at(start_ + share * jitter);
    if (value == -kInf) continue;
    probe_.point = start_ + share * jitter;
    probe_.value = value;
    probe_.scale = coordinate_scales(oracle_, probe_.point, value);
    break;
  }
  return probe_.scale.size() > 0;
}

const Hubs& HierarchySearch::hubs() {
  if (size_of(clues_.latent) < start_.size()) probe_.barred = clues_.latent;
  if (!hubs_) hubs_ = find_hubs(oracle_, probe_, next_key());
  return *hubs_;
}

bool HierarchySearch::start_nearer() {
  if (!approach_mass(oracle_, probe_)) return false;
  start_ = probe_.point;
  hubs_.reset();
  return true;
}

bool HierarchySearch::has_hubs() {
  return find_probe() && (!hubs().found.empty() || (start_nearer() && !hubs().found.empty()));
}

// The proposal needs one coordinate of its own at least.
Rows HierarchySearch::first_others() {
  Rows given = complement_of(clues_.latent, start_.size());
  if (!clues_.latent.empty() && !given.empty() && size_of(given) <= kFewOthers) return given;
  if (!hubs().found.empty()) return hubs().found;
  const bool is_usable = !clues_.latent.empty() && !given.empty() && size_of(given) <= kMostOthers;
  return is_usable ? given : Rows{hubs().likeliest};
}

HierarchySearch::Attempt HierarchySearch::attempt(const Rows& others, const Vector& start) {
  const Rows latent = complement_of(others, start.size());
  std::optional<Links> links = find_links(oracle_, probe_.point, latent, probe_.scale, next_key());
  if (!links) return {};
  const auto size = static_cast<double>(latent.size());
  const bool is_dense = static_cast<double>(links->size()) > kDenseShare * size * (size - 1) / 2;
  Attempt out{std::make_unique<Laplace>(oracle_, Split{latent, others}, *std::move(links)),
              is_dense};
  // A sample has a fair proposal of its own, so it is not worth a search that must end short.
  const Index k = size_of(others);
  if (clues_.is_sample && out.laplace->affordable(0) < kSlicesToBegin * (1 + k + k * k / 2))
    return {};
  const Split& split = out.laplace->split();
  Vector first = split.others_of(start);
  Vector steps = split.others_of(probe_.scale);
  for (Index j = 0; j < k && clues_.is_sample; ++j) {
    Vector own = clues_.starts.col(others[j]);
    first[j] = median_in_place(own);
    own = (own.array() - first[j]).abs();
    steps[j] = std::max(steps[j], median_in_place(own));
  }
  const Slice& slice = out.laplace->solve(
      first, {{}, split.latent_of(probe_.point), {}, split.latent_of(probe_.scale)});
  if (slice.log_mass == -kInf) return {};
  // A gradient makes slices cheaper than steps of EM, and a sample leaves no way to go.
  const Slice& nearer = oracle_.has_gradient() || clues_.is_sample
                            ? slice
                            : take_em_steps(oracle_, *out.laplace, slice, steps, next_key());
  out.mode = climb_marginal(*out.laplace, nearer, steps.asDiagonal(),
                            oracle_.allowance() / kPartsLeftBySearch);
  Oracle own = oracle_.part(std::min(clues_.total / kPartsForReshaping, oracle_.allowance() / 3));
  out.reshaped =
      fit_reshaping(own, *out.laplace, slice_of(*out.laplace, out.mode), clues_.total, next_key());
  return out;
}

// With all that the user left out of `latent`, or with the hubs that show among the mass.
HierarchySearch::Attempt HierarchySearch::second_attempt(const Attempt& first) {
  const Rows given = complement_of(clues_.latent, start_.size());
  const bool is_given = !clues_.latent.empty() && !given.empty() && size_of(given) <= kMostOthers;
  if (!first.laplace)
    return is_given && given != first_others() ? attempt(given, start_) : Attempt();
  const Laplace& laplace = *first.laplace;
  const Rows& before = laplace.split().others;
  if (is_given && size_of(given) == size_of(before)) return {};
  const Slice& slice = slice_of(laplace, first.mode);
  Matrix w(1, slice.mode.size());
  Source::independent(next_key()).normal(w);
  const Matrix draw = plus_row(colour(laplace.leanings(), slice.law, w), slice.mode);
  probe_.point = laplace.split().join(slice.others.transpose(), draw).row(0);
  probe_.value = oracle_.at(probe_.point);
  if (probe_.value == -kInf) return {};
  probe_.scale = coordinate_scales(oracle_, probe_.point, probe_.value);
  if (probe_.scale.size() == 0) return {};
  probe_.known = before;
  probe_.is_thorough = true;
  const Rows others = is_given ? given : find_hubs(oracle_, probe_, next_key()).found;
  return size_of(others) > size_of(before) ? attempt(others, probe_.point) : Attempt();
}

std::optional<FittedHierarchy> HierarchySearch::run(double most_variance, double most_if_dense) {
  if (!find_probe()) return std::nullopt;
  const Index allowance = oracle_.allowance();
  Attempt best = attempt(first_others(), start_);
  if (!best.mode.is_peak && 2 * oracle_.allowance() > allowance && start_nearer())
    best = attempt(first_others(), start_);
  const auto badness = [](const Attempt& own) {
    return own.mode.is_peak ? own.reshaped.variance : kInf;
  };
  if (badness(best) > kSuspectVariance && 3 * oracle_.allowance() > 2 * allowance) {
    Attempt second = second_attempt(best);
    if (badness(second) < badness(best) / 2 || !best.laplace) best = std::move(second);
  }
  if (best.is_dense) most_variance = std::min(most_variance, most_if_dense);
  if (!best.laplace || !(best.reshaped.variance < most_variance)) return std::nullopt;

  Laplace& laplace = *best.laplace;
  std::vector<Mode> modes = marginal_modes(laplace, best.mode, clues_, oracle_.allowance() / 2);
  if (modes.empty()) return std::nullopt;
  Cover cover = cover_marginal(laplace, modes, 0, clues_.total, next_key());
  // The skew at one mode may be the opposite of that at another.
  if (modes.size() > 1) best.reshaped.shape = Reshaping::plain(cover.law.size());
  Hierarchy hierarchy{laplace.split(), modes.front().centre, modes.front().factor,
                      std::move(cover.law), std::move(best.reshaped.shape)};
  const bool misses_sample = clues_.is_sample && !covers_sample(hierarchy, clues_.starts);
  if (misses_sample && clues_.latent.empty()) return std::nullopt;
  const bool is_complete = cover.is_complete && !misses_sample;
  return FittedHierarchy{std::move(hierarchy), std::move(modes), best.reshaped.variance,
                         is_complete};
}

}  // namespace convexis
