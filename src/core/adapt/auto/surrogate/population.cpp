#include "core/adapt/auto/surrogate/population.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/numerics/farthest.h"
#include "core/numerics/normal_radius.h"
#include "core/numerics/weights.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kPopulationSize = 2048;
// It is drawn again until this many points have a say, and that many set each move.
constexpr Index kAmplePoints = 40;
constexpr int kMostMoves = 8;
constexpr Index kCentres = 10;
constexpr Index kCentredPoints = 200;
constexpr double kWideShare = 0.25;
constexpr double kLeadShare = 0.1;

// The blur is the change in a score that changes its tail's probability by this share. It keeps the
// final draws' differences from the forecast at a size that they can measure: without it none would
// differ, and their scatter would claim an error of 0.
constexpr double kBlurredShare = 0.05;
// The share of the answer that may lie beyond the radius.
constexpr double kBeyondRadius = 0.01;
// The probability beyond the usual radius.
constexpr double kBeyondUsualRadius = 1e-4;

// Unit normal laws at the centres of clusters of weighted points. A light cluster gets more than
// its share, so that it is not lost.
MixturePtr unit_normals(const Matrix& points, const Vector& weight, std::uint64_t key) {
  const std::vector<Index> counts = systematic_counts(weight / weight.sum() * kCentredPoints, key);
  const Rows rows = rows_where(points.rows(), [&](Index i) { return counts[i] > 0; });
  const Matrix own = take_rows(points, rows);
  Matrix centres = take_rows(own, farthest_rows(own, own.topRows(0), kCentres));
  Matrix belongs(own.rows(), centres.rows());
  Vector masses;
  for (int pass = 0; pass < 4; ++pass) {
    const Matrix nearness =
        minus_row(product(own, centres.transpose()), squared_row_norms(centres) / 2);
    belongs.setZero();
    for (Index i = 0; i < own.rows(); ++i) {
      Index nearest = 0;
      nearness.row(i).maxCoeff(&nearest);
      belongs(i, nearest) = static_cast<double>(counts[rows[i]]);
    }
    masses = cross(belongs, Vector::Ones(own.rows()));
    centres = scale_rows(cross(belongs, own), masses.cwiseMax(1.0).cwiseInverse());
  }
  std::vector<LawPtr> laws;
  for (Index k = 0; k < centres.rows(); ++k)
    laws.push_back(isotropic_law(centres.row(k).transpose(), 1));
  return std::make_shared<Mixture>(std::move(laws), masses.cwiseSqrt());
}

double largest_doubt(const std::vector<Stake>& stakes) {
  double out = 0;
  for (const Stake& stake : stakes) {
    const double own = std::exp(log_sum(stake.log_doubt));
    out = own <= out ? out : std::fmin(own, kHuge);
  }
  return out;
}

}  // namespace

double usual_radius(Index dim) { return radius_leaving(std::log(kBeyondUsualRadius), dim); }

Population::Population(const Problem& problem, Index dim)
    : problem_(problem), points_(0, dim), radius_(usual_radius(dim)) {}

MixturePtr Population::wide_law() const {
  const Index d = points_.cols();
  const double scale = std::max(radius_ / std::sqrt(static_cast<double>(d + 2)), 1.3);
  return std::make_shared<Mixture>(
      std::vector<LawPtr>{isotropic_law(Vector::Zero(d), 1), isotropic_law(Vector::Zero(d), scale)},
      Vector::LinSpaced(2, 1, 4));
}

MixturePtr Population::doubtful_law(std::uint64_t key) const {
  Vector weight = Vector::Zero(points_.rows());
  for (const Stake& stake : stakes_) weight += clip_log_weights(stake.log_doubt, kAmplePoints);
  return unit_normals(points_, weight, key);
}

double Population::share_beyond(double radius) const {
  const Vector is_beyond = indicator_above(squared_row_norms(points_), radius * radius);
  double out = 0;
  for (const Stake& stake : stakes_)
    out = std::max(out, is_beyond.dot(normalised_weights(stake.log_mass)));
  return out;
}

void Population::set_blur(Surrogate& surrogate) {
  const std::vector<Stake> own = stakes_of(problem_, surrogate, forecast_, levels_, log_weight_);
  own_doubt_ = largest_doubt(own);
  for (Index k = 0; k < size_of(levels_); ++k) {
    // The blur is read off the gap over which the forecast's tail halves.
    const Vector gaps = own[k].standing.cwiseProduct(forecast_.sd.col(levels_[k].column));
    const Rows inside = rows_where(gaps.size(), [&](Index i) { return gaps[i] > 0; });
    if (inside.empty()) continue;
    const Vector log_weight = take_rows(log_weight_, inside);
    const double halving = weighted_tail_quantile(take_rows(gaps, inside), log_weight,
                                                  log_sum(log_weight) - std::log(2.0));
    const double blur = halving * kBlurredShare / std::log(2.0);
    double& kept = surrogate.columns[levels_[k].column].blur;
    kept = kept > 0 ? std::min(kept, blur) : blur;
  }
  for (Index k = 0; k < forecast_.sd.cols(); ++k) {
    forecast_.sd.col(k) =
        (forecast_.sd.col(k).array().square() + std::pow(surrogate.columns[k].blur, 2)).sqrt();
  }
}

double Population::draw(Surrogate& surrogate, const Matrix& leads, std::uint64_t key) {
  std::vector<LawPtr> laws = {wide_law()};
  std::vector<double> shares = {kWideShare};
  if (law_) {
    laws.push_back(law_);
    shares.push_back(1 - kWideShare - kLeadShare);
  }
  for (Index i = 0; i < leads.rows(); ++i) {
    laws.push_back(isotropic_law(leads.row(i).transpose(), 1));
    shares.push_back(kLeadShare / static_cast<double>(leads.rows()));
  }
  const Mixture law(std::move(laws), Record(shares).vector());
  Source source = Source::independent(key);
  points_ = law.sample(source, kPopulationSize);
  log_weight_ = (isotropic_law(Vector::Zero(points_.cols()), 1)->log_density_of(points_) -
                 law.log_density_of(points_))
                    .array() -
                std::log(static_cast<double>(kPopulationSize));

  for (Surrogate::Column& column : surrogate.columns) column.blur = 0;
  forecast_ = surrogate.forecast(points_);
  const Vector scores = surrogate.values(forecast_).col(0);
  const Vector quantiles = problem_.probabilities.unaryExpr([&](double p) {
    return p < 0.5 ? weighted_tail_quantile(scores, log_weight_, std::log(p))
                   : -weighted_tail_quantile(-scores, log_weight_, std::log1p(-p));
  });
  levels_ = watched_levels(problem_, quantiles);
  set_blur(surrogate);
  stakes_ = stakes_of(problem_, surrogate, forecast_, levels_, log_weight_);
  doubt_ = largest_doubt(stakes_);

  Vector weight = Vector::Zero(kPopulationSize);
  double least = kInf;
  for (const Stake& stake : stakes_) {
    weight += clip_log_weights(stake.log_mass, kAmplePoints) +
              clip_log_weights(stake.log_doubt, kAmplePoints) / 2;
    least = std::min(least, effective_size(normalised_weights(stake.log_mass)));
  }
  if (weight.allFinite()) law_ = unit_normals(points_, weight, source.next_key());
  return least;
}

void Population::set_radius() {
  const Index d = points_.cols();
  const Vector radii = squared_row_norms(points_).cwiseSqrt();
  radius_ = problem_.has_score() ? 0 : usual_radius(d);
  for (const Stake& stake : stakes_) {
    radius_ = std::max(
        radius_, problem_.has_score()
                     ? radius_leaving(stake.log_size + std::log(kBeyondRadius), d)
                     : weighted_tail_quantile(radii, stake.log_mass, std::log(kBeyondRadius / 10)));
  }
}

void Population::follow(Surrogate& surrogate, const Matrix& leads, std::uint64_t key) {
  for (int move = 0; move < kMostMoves; ++move) {
    if (draw(surrogate, leads, child_key(key, move)) >= kAmplePoints) break;
  }
  set_radius();
  depths_.clear();
  for (Index k = 0; k < size_of(levels_); ++k) {
    const Index column = levels_[k].column;
    depths_.emplace_back(surrogate.columns[column].scale, stakes_[k], forecast_.mean.col(column),
                         log_weight_);
  }
}

}  // namespace convexis
