#include "core/adapt/auto/model/marginal_fit.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/model/alike.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A step may stand at any edge of these bins. The law keeps one edge in kBinsPerCell, and those.
constexpr Index kBins = 512;
constexpr double kBinsPerSd = 32;
constexpr Index kBinsPerCell = 4;
// What each kind of term must add to the log likelihood. A step has had its pick of the edges.
constexpr double kLineCost = 1.5;
constexpr double kParabolaCost = 2.5;
constexpr double kStepCost = 6;
constexpr double kOwnStepCost = 3;
// A step is smeared as if it had been seen in this share of its points.
constexpr double kStepTrust = 0.2;
constexpr Index kMostShoulder = 10;
// In the log, from bin to bin. The bin below a step may hold a sliver of the event.
constexpr double kSteepestShoulder = 1.25;
// And what any term must take off the divergence of the whole product.
constexpr double kLeastTermGain = 2e-3;
constexpr Index kMostTerms = 12;

double bin_edge(Index bin) { return (static_cast<double>(bin) - kBins / 2.0) / kBinsPerSd; }

Index bin_of(double u) {
  return static_cast<Index>(std::clamp(u * kBinsPerSd + kBins / 2.0, 0.0, kBins - 1.0));
}

struct Bins {
  Bins() : middle(Vector::LinSpaced(kBins, bin_edge(0), bin_edge(kBins - 1))) {
    mass = normal_masses(middle.tail(kBins - 1));
    log_mass = log_of(mass);
    middle.array() += 0.5 / kBinsPerSd;
  }

  Vector middle;
  Vector mass;
  Vector log_mass;
};

// An exponential family on the bins, which gains one term at a time.
class Marginal {
 public:
  // `share` is a histogram of `count` points, from `members` coordinates. One more point from the
  // nominal law keeps every bin possible.
  Marginal(const Bins& bins, const Vector& share, double count, double members, Index most_terms)
      : bins_(bins),
        seen_((count * share + bins.mass) / (count + 1)),
        count_(count),
        least_gain_(kLeastTermGain / members),
        terms_(kBins, 0),
        log_share_(bins.log_mass) {
    while (terms_.cols() < most_terms && add_best_term()) settle();
  }

  // The most likely step stands at the last point seen, and the true one somewhat beyond. A point
  // between the two would get a huge weight, so each step has a shoulder. Adds the bins at which
  // the tilt jumps to `starts`.
  Vector guarded_share(Rows& starts) const {
    Vector log_tilt = log_share_ - bins_.log_mass;
    const Matrix seen = tails(seen_);
    const Matrix nominal = tails(bins_.mass);
    for (const Index step : steps_) {
      starts.push_back(step);
      const Index side = log_tilt[step] > log_tilt[step - 1] ? 1 : 0;
      const Index way = side == 1 ? -1 : 1;
      const double top = log_tilt[step - 1 + side];
      const double power = kStepTrust * count_ * seen(step - 1, side);
      for (Index k = 1, start = step + way; k <= kMostShoulder && start > 0 && start < kBins;
           ++k, start += way) {
        const Index bin = start - 1 + side;
        const double height =
            top - std::min(power * std::log(nominal(start - 1, side) / nominal(step - 1, side)),
                           kSteepestShoulder * static_cast<double>(k));
        if (!(height > log_tilt[bin])) break;
        log_tilt[bin] = height;
        starts.push_back(start);
      }
    }
    return normalised_weights(log_tilt + bins_.log_mass);
  }

  // The mean log likelihood of a histogram.
  double fit_to(const Vector& share) const { return share.dot(log_share_); }
  bool has_steps() const { return !steps_.empty(); }
  bool is_linear() const { return steps_.empty() && degree_ < 2; }
  bool is_stepwise() const { return degree_ == 0; }
  Index parameters() const { return terms_.cols() + size_of(steps_); }

 private:
  Vector share() const { return exp_of(log_share_); }
  double net(double gain, double cost) const { return gain - std::max(cost / count_, least_gain_); }

  void add_term(const Vector& term, double coefficient) {
    terms_.conservativeResize(kBins, terms_.cols() + 1);
    terms_.rightCols(1) = term;
    log_share_ += coefficient * term;
    log_share_.array() -= log_sum(log_share_);
  }

  // Column 0 has the mass below each inner edge, and column 1 that above it.
  static Matrix tails(const Vector& share) {
    Matrix out(kBins - 1, 2);
    double below = 1e-300;
    double above = 1e-300;
    for (Index k = 0; k < kBins - 1; ++k) {
      out(k, 0) = below += share[k];
      out(kBins - 2 - k, 1) = above += share[kBins - 1 - k];
    }
    return out;
  }

  bool add_best_term() {
    const Vector now = share();
    const Matrix seen = tails(seen_);
    const Matrix ratio = seen.cwiseQuotient(tails(now));
    const Vector below = log_of(ratio.col(0));
    const Vector above = log_of(ratio.col(1));
    Index edge = 0;
    const double step =
        net((seen.col(0).cwiseProduct(below) + seen.col(1).cwiseProduct(above)).maxCoeff(&edge),
            kStepCost);

    const Vector& x = bins_.middle;
    const auto variance = [&](const Vector& p) {
      return p.dot((x.array() - p.dot(x)).square().matrix()) + 1 / (kBinsPerSd * kBinsPerSd);
    };
    const double gap = (seen_ - now).dot(x);
    const double shift = gap * gap / (2 * std::max(variance(now), variance(seen_)));
    const double widening = variance(seen_) / variance(now);
    const double line = degree_ < 1 ? net(shift, kLineCost) : 0;
    const double parabola = degree_ < 2 ? net(shift + (widening - 1 - std::log(widening)) / 2,
                                              kParabolaCost + (degree_ < 1 ? kLineCost : 0))
                                        : 0;
    if (!(std::max({step, line, parabola}) > 0)) return false;
    if (step > std::max(line, parabola)) {
      steps_.push_back(edge + 1);
      add_term(indicator_above(x, bin_edge(edge + 1)), above[edge] - below[edge]);
      return true;
    }
    if (degree_ == 0) add_term(x, gap / std::max(1.0, variance(seen_)));
    degree_ = parabola > line ? 2 : 1;
    if (degree_ == 2) add_term(x.cwiseAbs2(), 0);
    return true;
  }

  // Newton's method for the most likely coefficients.
  void settle() {
    for (int iteration = 0; iteration < 20; ++iteration) {
      const Vector now = share();
      const Matrix centred = minus_row(terms_, cross(terms_, now));
      const Vector slope = cross(centred, seen_);
      const Vector change = solve_semidefinite(cross(scale_rows(centred, now), centred), slope);
      if (!(slope.dot(change) > least_gain_ / 20)) return;
      Vector move = product(centred, change);
      int halvings = 0;
      for (; halvings < 30 && !(seen_.dot(move) > log_sum(log_share_ + move)); ++halvings)
        move /= 2;
      if (halvings == 30) return;
      log_share_ += move;
      log_share_.array() -= log_sum(log_share_);
    }
  }

  const Bins& bins_;
  Vector seen_;
  double count_;
  double least_gain_;
  Matrix terms_;
  Vector log_share_;
  Rows steps_;
  int degree_ = 0;
};

Vector sums_over_cells(const Vector& by_bin, const Rows& starts) {
  Vector out(size_of(starts) + 1);
  for (Index k = 0, from = 0; k < out.size(); ++k) {
    const Index to = k < size_of(starts) ? starts[k] : kBins;
    out[k] = by_bin.segment(from, to - from).sum();
    from = to;
  }
  return out;
}

// Gives the marginal to each coordinate of the group, times exp(own_tilt u).
void assign(const Bins& bins, const Marginal& marginal, const Rows& group, const Vector& own_tilt,
            MarginalFit& fit) {
  Rows starts;
  const Vector share = marginal.guarded_share(starts);
  if (!marginal.is_stepwise() || !take_rows(own_tilt, group).isZero(0)) {
    for (Index bin = kBinsPerCell; bin < kBins; bin += kBinsPerCell) starts.push_back(bin);
  }
  std::sort(starts.begin(), starts.end());
  starts.erase(std::unique(starts.begin(), starts.end()), starts.end());
  Vector edges(size_of(starts));
  for (Index k = 0; k < edges.size(); ++k) edges[k] = bin_edge(starts[k]);
  const Cells cells(edges);
  const Vector mass = sums_over_cells(bins.mass, starts);
  const Vector middle =
      sums_over_cells(bins.mass.cwiseProduct(bins.middle), starts).cwiseQuotient(mass);
  const Vector log_tilt =
      log_of(sums_over_cells(share, starts).cwiseQuotient(mass).cwiseMax(1e-30));
  for (const Index j : group) {
    fit.cells[j] = cells;
    fit.log_tilt[j] = log_tilt + own_tilt[j] * middle;
  }
  fit.parameters += static_cast<double>(marginal.parameters());
  fit.has_steps = fit.has_steps || marginal.has_steps();
}

Marginal pooled_marginal(const Bins& bins, const Matrix& shares, const Rows& group, double n) {
  const auto members = static_cast<double>(group.size());
  Vector pooled = Vector::Zero(kBins);
  for (const Index j : group) pooled += shares.col(j) / members;
  return {bins, pooled, n * members, members, kMostTerms};
}

MarginalFit blank_fit(Index dim) {
  return {std::vector<Cells>(dim, Cells(Vector())), std::vector<Vector>(dim)};
}

const Bins& the_bins() {
  static const Bins bins;
  return bins;
}

}  // namespace

Histograms::Histograms(const Matrix& u, const Vector& weight)
    : shares(Matrix::Zero(kBins, u.cols())), count(effective_size(weight)) {
  for (Index j = 0; j < u.cols(); ++j) {
    for (Index i = 0; i < u.rows(); ++i) shares(bin_of(u(i, j)), j) += weight[i];
  }
}

MarginalFit fit_marginals(const Histograms& seen) {
  const Bins& bins = the_bins();
  const double n = seen.count;
  const Matrix& shares = seen.shares;
  Matrix features(kBins, 2);
  features << bins.middle, bins.middle.cwiseAbs2();
  const Matrix mean = cross(shares, features);
  Matrix variance = cross(shares, features.cwiseAbs2()) - mean.cwiseAbs2();
  // A coordinate that has yet to show its outliers is no surer than the others.
  for (Index f = 0; f < 2; ++f) {
    Vector sorted = variance.col(f);
    variance.col(f) = variance.col(f).cwiseMax(std::max(median_in_place(sorted), 1.0)) / n;
  }

  const std::vector<Rows> groups = alike_groups(mean, variance);
  Vector apart = mean.col(0);
  for (const Rows& group : groups) {
    const double common = take_rows(mean.col(0), group).mean();
    for (const Index j : group) apart[j] -= common;
  }
  MarginalFit fit = blank_fit(shares.cols());
  const Vector own_tilt =
      shrink(apart, variance.col(0), fit.parameters).cwiseQuotient(n * variance.col(0));
  // Where a group ends is a parameter too, and one that was picked from many.
  fit.parameters += 2 * static_cast<double>(groups.size() - 1);
  const Vector no_tilt = Vector::Zero(shares.cols());
  for (const Rows& group : groups) {
    const Marginal common = pooled_marginal(bins, shares, group, n);
    assign(bins, common, group, common.has_steps() ? no_tilt : own_tilt, fit);
    if (group.size() == 1 || common.is_linear()) continue;
    // Parts that fail alike may each have a threshold of their own.
    for (const Index j : group) {
      const Marginal own(bins, shares.col(j), n, 1, 1);
      if (own.has_steps() &&
          n * (own.fit_to(shares.col(j)) - common.fit_to(shares.col(j))) > kOwnStepCost)
        assign(bins, own, {j}, no_tilt, fit);
    }
  }
  return fit;
}

MarginalFit fit_common_marginal(const Histograms& seen) {
  const Index d = seen.shares.cols();
  const Rows all = rows_where(d, [](Index /*j*/) { return true; });
  MarginalFit fit = blank_fit(d);
  assign(the_bins(), pooled_marginal(the_bins(), seen.shares, all, seen.count), all,
         Vector::Zero(d), fit);
  return fit;
}

}  // namespace convexis
