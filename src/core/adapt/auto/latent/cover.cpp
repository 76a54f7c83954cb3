#include "core/adapt/auto/latent/cover.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/latent/conditional_fit.h"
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
// In standard deviations. Nearer nodes would only add their noise.
constexpr double kLeastSpacing = 0.3;
constexpr double kLongestStride = 3;
constexpr Index kMostNodes = 400;
constexpr Index kCandidates = 600;
// The discounted misfit at new nodes that is good enough at any price, and that which is not at
// all.
constexpr double kGoodMisfit = 0.01;
constexpr double kLostMisfit = 1;

double T(const char* n, double d) { const char* v = getenv((std::string("T_")+n).c_str()); return v ? atof(v) : d; }
class Covering {
 public:
  Covering(Laplace& laplace, const std::vector<Mode>& modes)
      : laplace_(laplace),
        modes_(modes),
        whitening_(invert(modes.front().factor).transpose()),
        dim_(whitening_.rows()),
        limit_(T("D",kCoveredDepth) + kDepthPerDimension * static_cast<double>(dim_)) {
    refit();
  }

  Cover run(Index reserve, Index total, std::uint64_t key) {
    double misfit = kInf;
    for (std::uint64_t round = 0;; ++round) {
      const Index size = std::min(
          {2 + dim_ + u_.rows() / 8, laplace_.affordable(reserve), kMostNodes - u_.rows()});
      const Matrix places = size > 0 ? choose(size, child_key(key, round)) : Matrix();
      if (places.rows() == 0) break;
      const bool is_growing = visit(places, misfit);
      refit();
      const double price =
          static_cast<double>(places.rows() * laplace_.mean_cost()) / static_cast<double>(total);
      if (T("V",0)) fprintf(stderr, "nodes %ld misfit %g len %g metric %g\n", u_.rows(), misfit, law_.mixing.length, law_.mixing.metric.trace());
      if (!is_growing && misfit < kGoodMisfit + 3 * price) break;
    }
    return {std::move(law_), misfit < kLostMisfit};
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
      if (slice->log_mass < top_ - limit_ - T("K",kDepthSlack) || u_.rows() == kMostNodes) break;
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
      const Vector weight = (1 + distances(points, mixing.nodes.row(i)).array().square()).cube().inverse();
      total += weight * (std::log(mixing.errors[i] + kGoodMisfit) / 6 - std::log(gaps.minCoeff()));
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
    const Vector appeal =
        (depth.array() < limit_)
            .select(exp_of(T("R",1)*log_roughness(seen) - T("S",kSpacingRate) * depth.cwiseMax(0.0)), 0.0);
    Matrix tried = u_;
    append_rows(tried, tried_);
    Vector room = Vector::Constant(kCandidates, kInf);
    for (Index i = 0; i < tried.rows(); ++i)
      room = room.cwiseMin(distances(seen, product(tried.row(i), metric).row(0)));
    Matrix out;
    while (out.rows() < count) {
      Index best = 0;
      room.cwiseProduct(appeal).maxCoeff(&best);
      if (!(room[best] > kLeastSpacing && appeal[best] > 0)) break;
      append_rows(out, u.row(best));
      room = room.cwiseMin(distances(seen, seen.row(best)));
    }
    return out;
  }

  // Returns whether mass turned up beyond the nodes' range.
  bool visit(const Matrix& places, double& misfit) {
    Matrix guesses = Matrix::Zero(places.rows(), law_.size());
    Vector unused = Vector::Zero(places.rows());
    law_.colour(places, guesses, unused);
    const Matrix others = others_at(places);
    append_rows(tried_, places);
    bool is_growing = false;
    misfit = 0;
    for (Index i = 0; i < places.rows(); ++i) {
      const Vector u = places.row(i);
      Index nearest = 0;
      distances(u_, u).minCoeff(&nearest);
      const Slice& slice = laplace_.solve(others.row(i), *nodes_[nearest], guesses.row(i));
      const double depth = top_ - slice.log_mass;
      if (depth > limit_ + kDepthSlack) continue;
      misfit += misfit_at(law_, u, slice) * discount(depth) / static_cast<double>(places.rows());
      const double beyond = std::max((u.transpose() - u_.colwise().maxCoeff()).maxCoeff(),
                                     (u_.colwise().minCoeff() - u.transpose()).maxCoeff());
      is_growing = is_growing || (beyond > 1 && depth < limit_ - kLongestStride);
    }
    return is_growing;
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
