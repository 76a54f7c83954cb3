// Splitting a component in two. The search runs in the few directions along which the component's
// points look least normal, so that it is cheap and has few parameters in any dimension.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/model/mixture_fit.h"
#include "core/support/linalg.h"
#include "core/support/sharing.h"

namespace convexis {
namespace {

constexpr Index kPoints = 800;
constexpr Index kDirections = 4;
constexpr int kSteps = 6;

// Two normal laws in the subspace, and their gain in log likelihood over one.
struct Pair {
  Components halves;
  double gain = -kInf;
};

Matrix weighted_gram(const Matrix& z, const Vector& weight) {
  return cross(weight.asDiagonal() * z, z);
}

// Orthonormal directions in whitened coordinates: the widest axes, where separate regions show;
// the direction of skew; and those along which the skew direction bends, as in a banana.
Matrix suspect_directions(const Matrix& z, const Vector& weight, const Matrix& widest) {
  const Index d = z.cols();
  if (d <= kDirections) return Matrix::Identity(d, d);
  const Vector radius = z.rowwise().squaredNorm().array() - static_cast<double>(d);
  const Vector skew = cross(z, weight.cwiseProduct(radius)).normalized();
  Vector bend = widest.col(0);
  const Vector lean = weight.cwiseProduct(product(z, skew).col(0));
  for (int step = 0; step < 5; ++step) {
    bend = cross(z, lean.cwiseProduct(product(z, bend).col(0))).normalized();
  }
  Matrix wanted(d, 2 + widest.cols());
  wanted << widest.col(0), skew, bend, widest.rightCols(widest.cols() - 1);
  Matrix basis(d, 0);
  for (Index k = 0; k < wanted.cols() && basis.cols() < kDirections; ++k) {
    const Vector v = wanted.col(k) - product(basis, cross(basis, wanted.col(k)));
    if (!(v.norm() > 0.3)) continue;
    basis.conservativeResize(d, basis.cols() + 1);
    basis.rightCols(1) = v.normalized();
  }
  return basis;
}

bool fit_plainly(Component& c, const Matrix& y, const Vector& weight) {
  c.mass = weight.sum();
  const double n = effective_size(weight);
  if (n < static_cast<double>(y.cols()) + 2) return false;
  const Vector mean = cross(y, weight) / c.mass;
  Matrix covariance = weighted_gram(y, weight) / c.mass - mean * mean.transpose();
  covariance.diagonal().array() += 1e-6 + covariance.trace() / (n * static_cast<double>(y.cols()));
  if (!cholesky(covariance)) return false;
  c.law = std::make_shared<Elliptical>(mean,
                                       std::make_shared<Shape>(Shape::from_covariance(covariance)));
  return true;
}

// EM from a first guess at each point's membership of the first half.
Pair improve(const Matrix& y, const Vector& weight, Vector first, double single, int steps) {
  Pair pair{Components(2), -kInf};
  for (int step = 0; step < steps; ++step) {
    if (!fit_plainly(pair.halves[0], y, weight.cwiseProduct(first)) ||
        !fit_plainly(pair.halves[1], y, weight - weight.cwiseProduct(first))) {
      return {};
    }
    Vector log_density;
    first = responsibilities(pair.halves, y, &log_density).col(0);
    pair.gain = weight.dot(log_density) - single;
  }
  return pair;
}

Pair best_pair(const Matrix& y, const Vector& weight) {
  Component one;
  if (!fit_plainly(one, y, weight)) return {};
  const double single = weight.dot(one.law->log_density_of(y));
  const Matrix centred = y.rowwise() - one.law->location().transpose();
  const Vector radius = centred.rowwise().squaredNorm();

  // Cuts across the directions of least and most kurtosis, of skew and of bend, and a core against
  // its halo.
  const Matrix kurtosis = spectrum(weighted_gram(centred, weight.cwiseProduct(radius))).vectors;
  const Vector skew = cross(centred, weight.cwiseProduct(radius));
  const Vector lean = product(centred, skew);
  std::vector<Vector> cuts = {radius.array() - weight.dot(radius), lean};
  if (y.cols() > 1) {
    cuts.emplace_back(product(centred, kurtosis.leftCols(1)));
    cuts.emplace_back(product(centred, kurtosis.rightCols(1)));
    if (y.cols() > 2) cuts.emplace_back(centred.col(0));
  }
  std::vector<Pair> pairs(cuts.size());
  share_out(size_of(cuts), [&](Index k) {
    pairs[k] = improve(y, weight, (cuts[k].array() < 0).cast<double>(), single, 1);
  });
  Pair best;
  for (Pair& pair : pairs) {
    if (pair.gain > best.gain) best = std::move(pair);
  }
  if (best.halves.empty()) return best;
  Pair better = improve(y, weight, responsibilities(best.halves, y).col(0), single, kSteps);
  return better.gain > best.gain ? better : best;
}

// Systematic resampling, with a heavy point kept once at its own weight.
Rows resample(Vector& weight, Index size, std::uint64_t key) {
  const double step = weight.sum() / static_cast<double>(size);
  const Rows rows = systematic_rows((weight / step).cwiseMin(1.0), key);
  weight = take_rows(weight, rows).cwiseMax(step);
  weight /= weight.sum();
  return rows;
}

// Whitens within the component's own axes, which is all that a covariance of this form needs.
Matrix whiten(const Matrix& u, const Elliptical& law) {
  const Shape& shape = *law.shape();
  Matrix z = (u.rowwise() - law.location().transpose()) *
             (shape.scale() * law.stretch()).cwiseInverse().asDiagonal();
  if (shape.spread().size() == 0) return z;
  const Vector change = shape.spread().cwiseInverse().array() - 1;
  return z + product(product(z, shape.axes()) * change.asDiagonal(), shape.axes().transpose());
}

// The component's axes and the coordinates, the widest and then the narrowest first.
Matrix widest_directions(const Shape& shape) {
  const Index d = shape.dim();
  const Index r = shape.spread().size();
  Vector width(r + d);
  width.tail(d) = log_of(shape.scale()).array() - log_of(shape.scale()).mean();
  width.head(r) = log_of(shape.spread());
  const Rows order = largest_rows(width.cwiseMax(-0.2 * width), kDirections);
  Matrix out(d, size_of(order));
  for (Index k = 0; k < out.cols(); ++k) {
    out.col(k) = order[k] < r ? Vector(shape.axes().col(order[k])) : Vector::Unit(d, order[k] - r);
  }
  return out;
}

// The two halves of a component, or nothing if they would not gain enough on it.
Components halves_of(const Component& whole, const WeightedSample& sample, const Vector& share,
                     double worthwhile, std::uint64_t key) {
  const Index d = sample.u.cols();
  Vector weight = clip_weights(sample.weight.cwiseProduct(share),
                               std::min(2 * elite_size(d), static_cast<Index>(share.sum() / 2)));
  const double n = effective_size(weight);
  if (n < 20) return {};
  const Rows rows = resample(weight, std::max(kPoints, 10 * d), key);
  const Elliptical& law = *whole.law;
  const Matrix z = whiten(take_rows(sample.u, rows), law);
  const Matrix basis = suspect_directions(z, weight, widest_directions(*law.shape()));
  const Pair pair = best_pair(product(z, basis), weight);
  const auto m = static_cast<double>(basis.cols());
  const double parameters = m * (m + 3) / 2 + 1 + (d > kDirections ? static_cast<double>(d) : 0);
  if (!(pair.gain > std::max(worthwhile, (parameters + 3) / std::min(n, effective_size(weight)))))
    return {};

  const Matrix parts = responsibilities(pair.halves, product(whiten(sample.u, law), basis));
  Components halves(2, whole);
  share_out(2, [&](Index k) {
    halves[k].seed = nullptr;
    refit_one(halves[k], sample.u, sample.weight, share.cwiseProduct(parts.col(k)));
    // A seed's line may still suit the halves, though its law no longer does.
    halves[k].seed = whole.seed;
  });
  return halves;
}

}  // namespace

bool split(Components& components, const WeightedSample& sample, Index most, double least_gain,
           std::uint64_t key) {
  const Index before = size_of(components);
  if (before >= most) return false;
  Vector log_fit;
  const Matrix r = responsibilities(components, sample.u, &log_fit);
  // More components make Sobol points less even, so a split must remove a fair part of the misfit.
  const double misfit =
      std::clamp(sample.weight.dot((sample.log_density - log_fit).cwiseMin(20.0)), 0.0, 1.0);
  const Vector masses = cross(r, sample.weight);
  std::vector<Components> halves(before);
  share_out(before, [&](Index k) {
    const double worthwhile = (least_gain + 0.03 * misfit) / std::sqrt(masses[k]);
    if (worthwhile <= 1)
      halves[k] = halves_of(components[k], sample, r.col(k), worthwhile, child_key(key, k));
  });
  for (const Index k : largest_rows(masses, before)) {
    if (halves[k].empty() || size_of(components) >= most) continue;
    components[k] = std::move(halves[k][0]);
    components.push_back(std::move(halves[k][1]));
  }
  return size_of(components) > before;
}

}  // namespace convexis
