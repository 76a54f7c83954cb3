#include "core/adapt/auto/latent/cover.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/latent/conditional_fit.h"
#include "core/numerics/weights.h"
#include "core/random/source.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A depth is how far the log mass lies below the highest. Nodes are sought down to this depth, and
// this much more for each dimension. Slices up to the slack deeper still are used.
constexpr double kCoveredDepth = 10;
constexpr double kDepthPerDimension = 0.9;
constexpr double kDepthSlack = 8;
// Nodes may be further apart, and their misfit counts less, at these rates with depth.
constexpr double kSpacingRate = 0.1;
constexpr double kDiscountRate = 0.3;
// They are nearer where the law is hard to predict, by this power of a noisy measure of that.
constexpr double kTrustInRoughness = 0.7;
// In standard deviations. Nearer nodes would only add their noise.
constexpr double kLeastSpacing = 0.3;
constexpr double kLongestStride = 3;
constexpr Index kMostNodes = 700;
constexpr Index kCandidates = 600;
// A walk along an axis goes on from nodes this much above the covered depth, while the log mass
// falls by less than so much in a standard deviation.
constexpr double kClosingDepth = 3;
constexpr double kSteepestTail = 2;
constexpr double kOutwardStride = 2.5;
constexpr std::uint64_t kMostWalks = 40;
// The discounted misfit at new nodes that is good enough at any price.
constexpr double kGoodMisfit = 0.01;
// At this misfit, draws miss the mass of a place. New nodes are at the worst places, so such a
// share of them stands for far less of the whole.
constexpr double kLostMisfit = 2.5;
// That share may be this many times the error of a good run, one over the root of the budget.
constexpr double kMostLost = 2.5;

// What a batch of new nodes showed of the law before them. Both means allow for their depths.
struct Verdict {
  double misfit = kInf;
  double lost = 1;
};

class Covering {
 public:
  Covering(Laplace& laplace, const std::vector<Mode>& modes)
      : laplace_(laplace),
        modes_(modes),
        whitening_(invert(modes.front().factor).transpose()),
        dim_(whitening_.rows()),
        limit_(kCoveredDepth + kDepthPerDimension * static_cast<double>(dim_)) {
    refit();
  }

  Cover run(Index reserve, Index total, std::uint64_t key) {
    // A batch may be lucky, so the last two are judged together.
    Verdict last;
    Verdict before;
    for (std::uint64_t round = 0;; ++round) {
      const Index most = std::min(laplace_.affordable(reserve), kMostNodes - u_.rows());
      if (most <= 0) break;
      const Matrix outward = round < kMostWalks ? walk_out() : Matrix();
      if (outward.rows() > 0) {
        visit(outward.topRows(std::min(most, outward.rows())));
        refit();
        continue;
      }
      const Index size = std::min(2 + dim_ + u_.rows() / 8, most);
      const double price =
          static_cast<double>(size * laplace_.mean_cost()) / static_cast<double>(total);
      if (std::max(last.misfit, before.misfit / 3) < kGoodMisfit + 2 * price) break;
      const Matrix places = choose(size, child_key(key, round));
      if (places.rows() == 0) break;
      before = std::exchange(last, visit(places));
      refit();
    }
    const double lost = before.misfit < kInf ? (last.lost + before.lost) / 2 : last.lost;
    return {std::move(law_), lost * std::sqrt(static_cast<double>(total)) < kMostLost};
  }

 private:
  Matrix others_at(const Matrix& u) const {
    return plus_row(product(u, modes_.front().factor.transpose()), modes_.front().centre);
  }
  double discount(double depth) const {
    return std::exp(-kDiscountRate * std::max(depth - static_cast<double>(dim_) / 2, 0.0));
  }
  // The log mass that the modes' own normal laws would give.
  Vector expected_at(const Matrix& u) const {
    Vector out = Vector::Constant(u.rows(), -kInf);
    for (const Mode& mode : modes_) {
      const Matrix own =
          product(minus_row(others_at(u), mode.centre), invert(mode.factor).transpose());
      out = out.cwiseMax(Vector(mode.log_density - squared_row_norms(own).array() / 2));
    }
    return out;
  }
  static Vector distances(const Matrix& points, const Vector& from) {
    return squared_row_norms(minus_row(points, from)).cwiseSqrt();
  }

  void refit() {
    std::vector<const Slice*> all;
    for (const Slice& slice : laplace_.slices()) all.push_back(&slice);
    std::stable_sort(all.begin(), all.end(),
                     [](const Slice* a, const Slice* b) { return a->log_mass > b->log_mass; });
    top_ = all.front()->log_mass;
    u_ = Matrix();
    nodes_.clear();
    for (const Slice* slice : all) {
      if (slice->log_mass < top_ - limit_ - kDepthSlack || u_.rows() == kMostNodes) break;
      const Matrix u = product((slice->others - modes_.front().centre).transpose(), whitening_);
      if (!nodes_.empty() && distances(u_, u.row(0)).minCoeff() < kLeastSpacing) continue;
      append_rows(u_, u);
      nodes_.push_back(slice);
    }
    depth_.resize(u_.rows());
    for (Index i = 0; i < depth_.size(); ++i) depth_[i] = top_ - nodes_[i]->log_mass;
    const Vector weight = depth_.unaryExpr([this](double depth) { return discount(depth); });
    law_ = fit_conditional(laplace_.leanings(), u_, nodes_, weight);
    surprise_ = interpolate_radially(u_, top_ - (depth_ + expected_at(u_)).array(), weight);
  }

  // The misfit at a distance h from all nodes is about (roughness h)^6. Each node shows that by how
  // well the others predict it. The points are in the law's metric.
  Vector log_roughness(const Matrix& points) const {
    const Radial& mixing = law_.mixing;
    Vector total = Vector::Zero(points.rows());
    Vector weights = total;
    for (Index i = 0; i < mixing.errors.size() && mixing.errors.allFinite(); ++i) {
      Vector gaps = distances(mixing.nodes, mixing.nodes.row(i));
      gaps[i] = kLongestStride;
      const Vector weight =
          (1 + distances(points, mixing.nodes.row(i)).array().square()).cube().inverse();
      total += weight * (std::log(std::min(mixing.errors[i], 8 * kLostMisfit) + kGoodMisfit) / 6 -
                         std::log(gaps.minCoeff()));
      weights += weight;
    }
    return total.cwiseQuotient(weights.cwiseMax(kTiny));
  }

  // Strides from the nodes that are likely to have mass, and lie far from all tried so far.
  Matrix choose(Index count, std::uint64_t key) const {
    Source source = Source::sobol(key, 0);
    Matrix picks(kCandidates, 2);
    Matrix u(kCandidates, dim_);
    source.uniform(picks);
    source.normal(u);
    const auto shallow = static_cast<double>((depth_.array() < limit_).count());
    for (Index i = 0; i < kCandidates; ++i) {
      u.row(i) = u_.row(static_cast<Index>(picks(i, 0) * shallow)) +
                 kLongestStride * picks(i, 1) * u.row(i).normalized();
    }
    const Vector depth = top_ - (expected_at(u) + surprise_(u)).array();
    const Matrix& metric = law_.mixing.metric;
    const Matrix seen = product(u, metric);
    const Vector appeal = (depth.array() < limit_)
                              .select(exp_of(kTrustInRoughness * log_roughness(seen) -
                                             kSpacingRate * depth.cwiseMax(0.0)),
                                      0.0);
    const Matrix tried = all_tried();
    Vector room = Vector::Constant(kCandidates, kInf);
    for (Index i = 0; i < tried.rows(); ++i)
      room = room.cwiseMin(distances(seen, product(tried.row(i), metric).row(0)));
    Matrix out;
    while (out.rows() < count) {
      Index best = 0;
      const Vector merit = (room.array() > kLeastSpacing).select(room.cwiseProduct(appeal), 0.0);
      if (!(merit.maxCoeff(&best) > 0)) break;
      append_rows(out, u.row(best));
      room = room.cwiseMin(distances(seen, seen.row(best)));
    }
    return out;
  }

  // A stride along each axis, from the node that has gone furthest for its depth, unless that has
  // been tried. A variance that may be near 0 has a long tail, which no prediction would show.
  Matrix walk_out() const {
    Matrix out;
    for (Index side = 0; side < 2 * dim_; ++side) {
      const Vector way = Vector::Unit(dim_, side / 2) * (side % 2 == 0 ? 1 : -1);
      const Vector merit = product(u_, way) - depth_ / kSteepestTail;
      Index from = 0;
      (depth_.array() < limit_ - kClosingDepth).select(merit, -kInf).maxCoeff(&from);
      const Vector next = u_.row(from).transpose() + kOutwardStride * way;
      if (distances(all_tried(), next).minCoeff() > kOutwardStride / 4)
        append_rows(out, next.transpose());
    }
    return out;
  }

  Matrix all_tried() const {
    Matrix out = tried_;
    append_rows(out, u_);
    return out;
  }

  // The share of the mass that lies deeper, if each node stands for a ball out to its neighbour.
  double mass_below(double depth) const {
    Vector log_mass = -depth_;
    for (Index i = 0; i < u_.rows(); ++i) {
      Vector gaps = distances(u_, u_.row(i));
      gaps[i] = kLongestStride;
      log_mass[i] += static_cast<double>(dim_) * std::log(gaps.minCoeff());
    }
    return normalised_weights(log_mass).dot(indicator_above(depth_, depth));
  }

  Verdict visit(const Matrix& places) {
    Matrix guesses = Matrix::Zero(places.rows(), law_.size());
    Vector unused = Vector::Zero(places.rows());
    law_.colour(places, guesses, unused);
    const Matrix others = others_at(places);
    append_rows(tried_, places);
    Verdict out{0, 0};
    const double share = 1 / static_cast<double>(places.rows());
    for (Index i = 0; i < places.rows(); ++i) {
      const Vector u = places.row(i);
      Index nearest = 0;
      distances(u_, u).minCoeff(&nearest);
      const Slice& slice = laplace_.solve(others.row(i), *nodes_[nearest], guesses.row(i));
      const double depth = top_ - slice.log_mass;
      if (depth > limit_ + kDepthSlack) continue;
      const double misfit = std::fmin(misfit_at(law_, u, slice), kLostMisfit);
      out.misfit += share * misfit * discount(depth);
      if (misfit == kLostMisfit) out.lost += share * mass_below(depth);
    }
    return out;
  }

  Laplace& laplace_;
  const std::vector<Mode>& modes_;
  Matrix whitening_;
  Index dim_;
  double limit_;
  // The nodes, highest first, with their places and depths.
  std::vector<const Slice*> nodes_;
  Matrix u_;
  Vector depth_;
  double top_ = 0;
  Matrix tried_;
  ConditionalNormal law_;
  // The log mass less expected_at().
  Radial surprise_;
};

}  // namespace

Cover cover_marginal(Laplace& laplace, const std::vector<Mode>& modes, Index reserve, Index total,
                     std::uint64_t key) {
  return Covering(laplace, modes).run(reserve, total, key);
}

}  // namespace convexis
