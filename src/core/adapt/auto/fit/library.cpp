#include "core/adapt/auto/fit/library.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/state/knowledge.h"
#include "core/solver/mean_squares.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// The floors of the fitted components, and of each kind of companion, in all.
constexpr double kOwnFloor = 0.1;
constexpr double kCompanionFloor = 0.05;
// The second moment turns on the heaviest points, to which a fit is drawn the most.
constexpr double kDistrust = 2.5;
// Some weight is always left for the solver to give.
constexpr double kMostFloors = 0.9;
constexpr double kMostOptimism = 10;
// Laws with so little weight, that take so small a share off the variance, are not worth their time
// at each draw: unless their noise is what holds them back.
constexpr double kIdleShare = 0.06;
constexpr double kIdleLoss = 0.02;
constexpr double kTriedOptimism = 0.25;
// An axis with less spread than this is narrow.
constexpr double kNarrowSpread = 0.6;
constexpr double kNarrowOptimism = 0.1;

// From 0 to 1. In many dimensions a narrow axis points a little amiss, so its law guards nothing,
// and leaves a tail of heavy weights that the sample is too small to show.
double doubt_in_axis(const Elliptical& law) {
  if (!(law.shape()->spread().array() < kNarrowSpread).any()) return 0;
  return std::max(0.0, 1 - static_cast<double>(kFewDimensions) / static_cast<double>(law.dim()));
}

// The tail of a truncated normal is exponential, and far longer than its spread suggests. So the
// narrow axes are widened, towards the standard normal's own width.
LawPtr stretched(const Elliptical& law, bool unit_tails) {
  const Shape& shape = *law.shape();
  const auto d = static_cast<double>(law.dim());
  if (unit_tails && shape.spread().size() > 0 && law.stretch() == 1) {
    const Vector scale = shape.scale();
    const Vector width = (scale.asDiagonal() * shape.axes()).colwise().norm().transpose();
    const Vector sd = shape.spread().cwiseProduct(width);
    const Vector wider =
        (3 * sd).cwiseMin(1.0).cwiseMax(sd * (1 + 0.5 / std::sqrt(static_cast<double>(sd.size()))));
    if ((wider.array() > 1.6 * sd.array()).any()) {
      return std::make_shared<Elliptical>(
          law.location(), std::make_shared<Shape>(scale, shape.axes(), wider.cwiseQuotient(width)));
    }
  }
  return heavy_copy(law, kInf, 1 + 1.2 / std::sqrt(d));
}

}  // namespace

void Library::add_defended(const Components& components, const WarpPtr& warp, bool unit_tails,
                           bool have_rivals) {
  // Square roots give a minor region more than its share, since its error counts in full.
  double total = 0;
  double roots = 0;
  for (const Component& c : components) {
    total += c.mass;
    roots += std::sqrt(c.mass);
  }
  const auto count = static_cast<double>(components.size());
  for (const Component& c : components) {
    const double share = (c.mass / total + std::sqrt(c.mass) / roots) / 2;
    const double curiosity = (share + 1 / count) / 2;
    const Elliptical& law = *c.law;
    for (Index copy = 0; copy < 3; ++copy) fitted_.push_back(size_of(members_) + copy);
    const double optimism = have_rivals ? c.parameters / std::max(c.support, 1.0) : 0;
    const double doubt = have_rivals ? doubt_in_axis(law) : 0;
    add({warped_law(c.law, warp), (1 - doubt) * kOwnFloor * share, 0.4 * curiosity,
         optimism + doubt * kNarrowOptimism});
    add({warped_law(heavy_copy(law, 4, 1.2), warp), kCompanionFloor * share, 0.15 * curiosity,
         optimism});
    add({warped_law(stretched(law, unit_tails && !warp), warp), kCompanionFloor * share,
         0.25 * curiosity, optimism});
  }
}

Rows Library::append(const Library& other) {
  const Index first = size_of(members_);
  for (const Index j : other.fitted_) fitted_.push_back(first + j);
  members_.insert(members_.end(), other.members_.begin(), other.members_.end());
  return rows_where(size_of(members_), [first](Index j) { return j >= first; });
}

double Library::share_of(const Rows& members) const { return take_rows(weights(), members).sum(); }

bool Library::are_idle(const Rows& members, double second_moment) const {
  const auto is_tried = [this](Index j) { return members_[j].optimism < kTriedOptimism; };
  if (share_of(members) > kIdleShare || std::none_of(members.begin(), members.end(), is_tried))
    return false;
  Vector without = weights_;
  for (const Index j : members) without[j] = 0;
  const auto moment = [this](const Vector& weights) {
    return squares_.cwiseQuotient(product(trusted_, weights)).sum() * weights.sum();
  };
  const double rise = moment(without) / moment(weights_) - 1;
  return rise * second_moment < kIdleLoss * std::abs(second_moment - 1);
}

void Library::drop(const Rows& members) {
  for (const Index j : members) weights_[j] = members_[j].curiosity = 0;
  weights_ /= weights_.sum();
}

std::vector<LawPtr> Library::laws() const {
  std::vector<LawPtr> out;
  for (const Member& member : members_) out.push_back(member.law);
  return out;
}

Vector Library::weights() const {
  Vector out = Vector::Zero(size_of(members_));
  out.head(weights_.size()) = weights_;
  return out;
}

double Library::fitted_share() const { return share_of(fitted_); }

Vector Library::exploring_weights(double share) const {
  Vector curiosity(size_of(members_));
  for (Index j = 0; j < curiosity.size(); ++j) curiosity[j] = members_[j].curiosity;
  return (1 - share) * weights() + share / curiosity.sum() * curiosity;
}

// He and Owen's problem (16) without control variates, whose rows are the points of the sample.
double Library::weigh(const WeightedSample& sample, const Pool& pool, Outputs& outputs,
                      double tolerance, const std::function<void()>& poll) {
  const Index size = size_of(members_);
  Matrix z(sample.size(), size);
  Vector log_equal(sample.size());
  Mixture(laws(), Vector::Ones(size)).all_ratios(sample.u, z, log_equal);
  Vector trust(size);
  for (Index j = 0; j < size; ++j)
    trust[j] = std::exp(-std::min(kDistrust * members_[j].optimism, kMostOptimism));
  trusted_ = scale_columns(z, trust);
  const Vector log_square = log_of(sample.weight) + sample.log_density - log_equal;
  const double top = log_square.maxCoeff();
  Matrix y = exp_of(log_square / 2, top / 2);

  MixtureOptions options;
  options.lower.resize(size);
  for (Index j = 0; j < size; ++j) options.lower[j] = members_[j].floor;
  options.lower *= std::min(1.0, kMostFloors / options.lower.sum());
  options.tolerance = tolerance;
  options.max_iterations = 30;
  options.poll = poll;
  const Vector whole = y;
  squares_ = whole.cwiseAbs2();
  const bool minimax = outputs.criterion.combine == Combine::kMax && outputs.dual.size() > 1;
  if (minimax) {
    const Matrix parts = outputs.directions(take_rows(pool.values, sample.rows));
    y = whole.asDiagonal() * parts;
    options.combine = Combine::kMax;
    options.offsets = cross(parts, sample.weight).cwiseAbs2() * std::exp(-top);
  }
  try {
    const MixtureSolution solution =
        solve_mixture_weights(y, trusted_, Matrix(z.rows(), 0), options);
    if (minimax) outputs.dual = solution.dual;
    weights_ = solution.alpha;
  } catch (const SolverError&) {
    // The sample has left the range of doubles. Any weights are unbiased, so the run goes on.
    weights_ = exploring_weights(1);
    log_density_ = Mixture(laws(), weights_).log_density_of(sample.u);
    return kInf;
  }
  const Vector ratio = product(z, weights_);
  log_density_ = log_equal + log_of(ratio);
  return std::exp(top) * squares_.cwiseQuotient(ratio).sum();
}

EllipticalPtr heavy_copy(const Elliptical& law, double df, double stretch) {
  return std::make_shared<Elliptical>(law.location(), law.shape(), df, stretch * law.stretch());
}

EllipticalPtr envelope(const Components& components) {
  if (components.size() == 1 || components.front().law->dim() > 200) return components.front().law;
  const MixturePtr mixture = mixture_of(components);
  const Index d = mixture->dim();
  Vector mean = Vector::Zero(d);
  for (Index k = 0; k < mixture->size(); ++k)
    mean += mixture->weights()[k] * components[k].law->location();
  Matrix roots(d, (d + 1) * mixture->size());
  for (Index k = 0; k < mixture->size(); ++k) {
    const Elliptical& law = *components[k].law;
    const double root = std::sqrt(mixture->weights()[k]);
    roots.middleCols((d + 1) * k, d + 1) << root * law.stretch() * law.shape()->factor(),
        root * (law.location() - mean);
  }
  return normal_from_factor(mean, roots);
}

}  // namespace convexis
