#include "core/adapt/auto/model/warp_regression.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/model/mixture_fit.h"
#include "core/support/linalg.h"
#include "core/support/sharing.h"

namespace convexis {
namespace {

using Array = Eigen::ArrayXd;

// Coordinate j of the points is shift + lean t + bend t^2 + exp(width + flare t) v, where t is
// coordinate 0 and v is a standard normal with a skew. Coordinate 0 has only the first three.
enum Part : Index { kShift, kWidth, kSkew, kLean, kBend, kFlare, kParts };
constexpr int kMostPivotTurns = 4;

// The points in a basis that begins with the pivot. The weights sum to their effective number.
struct Table {
  Matrix basis;
  Matrix y;
  const Vector& log_density;
  const Vector& weight;
  // kLean for a model with no pivot, or else kParts.
  Index parts;
  // Whether the pivot is coordinate 0 plus a combination of the others, which is fitted too.
  bool turns = false;
};

// `theta` holds a constant, the coefficients of each coordinate in turn, and any turn of the pivot.
struct Regression {
  Vector theta;
  // The centre of the coefficients' prior.
  Vector prior;
  double loss = kInf;
};

// The model's log density at the points. `slopes` may be null, or gets its derivatives.
Vector predict(const Table& table, const Vector& theta, Matrix* slopes) {
  const Index n = table.y.rows();
  const Index d = table.y.cols();
  Array t = table.y.col(0);
  if (table.turns) t += product(table.y.rightCols(d - 1), theta.tail(d - 1)).array();
  // The derivative with respect to t.
  Array along = Array::Zero(n);
  Array out = Array::Constant(n, theta[0]);
  if (slopes != nullptr) {
    slopes->setZero(n, theta.size());
    slopes->col(0).setOnes();
  }
  for (Index j = 0, at = 1; j < d; ++j, at += table.parts) {
    const bool follows = j > 0 && table.parts == kParts;
    Array v = j == 0 ? t : Array(table.y.col(j));
    v -= theta[at + kShift];
    Array log_width = Array::Constant(n, theta[at + kWidth]);
    if (follows) {
      v -= t * (theta[at + kLean] + t * theta[at + kBend]);
      log_width += t * theta[at + kFlare];
    }
    const Array narrowing = exp_of(-log_width.matrix());
    v *= narrowing;
    const double k = kMostSkew * std::tanh(theta[at + kSkew]);
    const Array z = (v + 3 * k - k * ((v + 3 * k).square() + 9 * (1 - k * k)).sqrt()) / (1 - k * k);
    const Array root = (z.square() + 9).sqrt();
    const Array stretch = 1 + k * z / root;
    out -= z.square() / 2 + log_of(stretch.matrix()).array() + log_width;
    if (slopes == nullptr) continue;
    // Minus the derivative with respect to v.
    const Array pull = (z + 9 * k / (root.cube() * stretch)) / stretch;
    slopes->col(at + kShift) = pull * narrowing;
    slopes->col(at + kWidth) = pull * v - 1;
    slopes->col(at + kSkew) =
        (pull * (root - 3) - z / (root * stretch)) * (kMostSkew - k * k / kMostSkew);
    if (j == 0) along -= slopes->col(at + kShift).array();
    if (!follows) continue;
    slopes->col(at + kLean) = pull * narrowing * t;
    slopes->col(at + kBend) = pull * narrowing * t.square();
    slopes->col(at + kFlare) = (pull * v - 1) * t;
    if (!table.turns) continue;
    along += pull * narrowing * (theta[at + kLean] + 2 * theta[at + kBend] * t) +
             (pull * v - 1) * theta[at + kFlare];
  }
  if (slopes != nullptr && table.turns)
    slopes->rightCols(d - 1) = scale_rows(table.y.rightCols(d - 1), along.matrix());
  return out;
}

// The precision of each coefficient's prior.
Vector prior_precision(const Table& table) {
  const Vector sd =
      (Vector(Index{kParts}) << 2, 1, 0.5, 0.3, 0.3, 0.3).finished().head(table.parts);
  Vector out = Vector::Zero(1);
  append_rows(out, sd.cwiseAbs2().cwiseInverse().replicate(table.y.cols(), 1));
  if (table.turns) append_rows(out, Vector::Ones(table.y.cols() - 1));
  return out;
}

double squares_at(const Table& table, const Vector& theta) {
  const double sum =
      table.weight.dot((table.log_density - predict(table, theta, nullptr)).cwiseAbs2());
  return std::isfinite(sum) ? sum : kInf;
}

// The noise of one point, which sets the strength of the prior.
double noise_of(const Table& table, double squares) {
  return 2 * squares / table.weight.sum() + 1e-8;
}

// Steps of the method of Levenberg and Marquardt.
void improve(const Table& table, Regression& model, int steps) {
  const Vector precision = prior_precision(table);
  const Vector root = table.weight.cwiseSqrt();
  double damping = 1e-3;
  Matrix slopes;
  for (int step = 0; step < steps; ++step) {
    const Vector residual =
        root.cwiseProduct(table.log_density - predict(table, model.theta, &slopes));
    slopes = root.asDiagonal() * slopes;
    model.loss = residual.squaredNorm();
    const Vector ridge = noise_of(table, model.loss) * precision;
    const double before = model.loss + ridge.dot((model.theta - model.prior).cwiseAbs2());
    const Vector downhill = cross(slopes, residual) - ridge.cwiseProduct(model.theta - model.prior);
    const Matrix curvature = gram(slopes) + Matrix(ridge.asDiagonal());
    double after = kInf;
    for (int attempt = 0; attempt < 5 && !(after < before); ++attempt, damping *= 8) {
      const Vector theta =
          model.theta +
          solve_semidefinite(curvature + Matrix(damping * curvature.diagonal().asDiagonal()),
                             downhill);
      const double loss = squares_at(table, theta);
      after = loss + ridge.dot((theta - model.prior).cwiseAbs2());
      if (after < before) model = {theta, model.prior, loss};
    }
    damping /= 40;
    if (!(after < 0.99 * before) || model.loss < 1e-6) return;
  }
}

// The mean square error at each point when it is left out, by the linearised model.
double left_out_error(const Table& table, const Regression& model) {
  Matrix slopes;
  const Vector residual = table.log_density - predict(table, model.theta, &slopes);
  slopes = table.weight.cwiseSqrt().asDiagonal() * slopes;
  const Vector ridge = noise_of(table, model.loss) * prior_precision(table);
  const auto lower = cholesky(gram(slopes) + Matrix(ridge.asDiagonal()));
  if (!lower) return kInf;
  const Array leverage = product(slopes, invert_lower(*lower).transpose()).rowwise().squaredNorm();
  return table.weight.dot((residual.array() / (1 - leverage).max(0.05)).square().matrix()) /
         table.weight.sum();
}

// Starts from the frame's own normal law or from the moments of the sample, whichever fits better.
Regression first_model(const Table& table, const Vector& share) {
  const Index d = table.y.cols();
  const Vector mean = cross(table.y, share);
  const Vector variance = cross((table.y.rowwise() - mean.transpose()).cwiseAbs2(), share);
  Vector theta = Vector::Zero(table.parts * d + 1);
  Regression model{theta, theta};
  for (const bool moved : {false, true}) {
    for (Index j = 0; j < d && moved; ++j) {
      theta[1 + j * table.parts + kShift] = mean[j];
      theta[1 + j * table.parts + kWidth] = std::log(variance[j]) / 2;
    }
    theta[0] +=
        table.weight.dot(table.log_density - predict(table, theta, nullptr)) / table.weight.sum();
    const double loss = squares_at(table, theta);
    if (loss < model.loss) model = {theta, theta, loss};
    if (!std::isfinite(theta[0])) theta[0] = 0;
  }
  improve(table, model, 5);
  return model;
}

// The natural coordinates, and three directions that the points suggest: the longest axis of their
// spread, the one along which they fall most steeply, and the one along which the others flare.
Matrix possible_pivots(const Matrix& natural, const Matrix& u, const Vector& share,
                       const Vector& weighted_residual) {
  const Index d = u.cols();
  const Vector radius = squared_row_norms(u);
  Matrix out(d, d + 3);
  out.leftCols(d) = natural;
  out.col(d) = spectrum(cross(scale_rows(u, share), u)).vectors.rightCols(1);
  out.col(d + 1) = spectrum(cross(scale_rows(u, weighted_residual), u)).vectors.leftCols(1);
  out.col(d + 2) = cross(u, weighted_residual.cwiseProduct(radius));
  return out.colwise().normalized();
}

// The directions about which a bend or a flare promises to explain the most.
Rows likely_pivots(const Matrix& u, const Matrix& directions, const Vector& residual,
                   const Vector& weight) {
  Vector promise = Vector::Zero(directions.cols());
  const auto explained = [&](const Matrix& features) {
    const Matrix own =
        features.rowwise() - cross(features, weight / weight.sum()).col(0).transpose();
    return (cross(own, weight.cwiseProduct(residual)).array().square() /
            (cross(own.cwiseAbs2(), weight).array() + 1e-300))
        .eval();
  };
  for (Index k = 0; k < promise.size(); ++k) {
    const Vector t = product(u, directions.col(k));
    const Matrix rest = u - t * directions.col(k).transpose();
    promise[k] = explained(t.cwiseAbs2().asDiagonal() * rest).maxCoeff() +
                 explained(t.array().square().square().matrix()).sum() +
                 explained(t.asDiagonal() * rest.cwiseAbs2()).maxCoeff() +
                 explained(t.asDiagonal() * rest.rowwise().squaredNorm()).sum();
  }
  return largest_rows(promise, std::max<Index>(3, 100 / u.cols()));
}

Table pivoted(const Table& plain, const Vector& pivot) {
  const Matrix basis = basis_from(pivot.normalized());
  return {basis, product(plain.y, basis), plain.log_density, plain.weight, kParts};
}

// The pivot that fits best near the table's own.
Vector turned_pivot(Table table, Regression model) {
  const Index rest = table.y.cols() - 1;
  table.turns = true;
  append_rows(model.theta, Vector::Zero(rest));
  append_rows(model.prior, Vector::Zero(rest));
  improve(table, model, 15);
  return table.basis.col(0) + product(table.basis.rightCols(rest), model.theta.tail(rest));
}

WarpPtr as_warp(const Table& table, const Vector& theta) {
  const Index d = table.y.cols();
  // The warp's own pivot is standardised: t = centre + unit t'.
  const double centre = theta[1 + kShift];
  const double unit = std::exp(theta[1 + kWidth]);
  WarpLayer bent{centre * table.basis.col(0), table.basis, {}, Matrix::Zero(d, 5)};
  bent.matrix.col(0) /= unit;
  WarpLayer skewed{Vector::Zero(d), Matrix::Identity(d, d), Vector(d), {}};
  for (Index j = 0; j < d; ++j) {
    Vector own = Vector::Zero(kParts);
    own.head(table.parts) = theta.segment(1 + j * table.parts, table.parts);
    skewed.skew[j] = kMostSkew * std::tanh(own[kSkew]);
    if (j == 0) continue;
    bent.bend.row(j) << own[kShift] + centre * (own[kLean] + centre * own[kBend]),
        unit * (own[kLean] + 2 * centre * own[kBend]), unit * unit * own[kBend], unit * own[kFlare],
        own[kWidth] + centre * own[kFlare];
  }
  extend_reach(bent);
  return std::make_shared<Warp>(std::vector<WarpLayer>{std::move(bent), std::move(skewed)});
}

Vector steady_shares(const WeightedSample& sample) {
  const Vector share =
      clip_weights(sample.weight, std::min(elite_size(sample.u.cols()), sample.size() / 2));
  return share / share.sum();
}

Vector centred(const Vector& x, const Vector& weight) {
  return x.array() - weight.dot(x) / weight.sum();
}

}  // namespace

Index regression_size(Index dim) { return 20 + 10 * dim; }

Vector regression_weights(const WeightedSample& sample) {
  const Vector share = steady_shares(sample);
  const double usual = share.dot(sample.log_density);
  const Array depth = (usual - sample.log_density.array()).max(0.0) /
                      (1.5 + std::sqrt(static_cast<double>(sample.u.cols())) / 2);
  Vector weight = (1 + depth.square()).square().inverse();
  // A heavy point counts in full however deep it lies, for it shows a tail that draws have missed.
  weight = weight.cwiseMax((share * effective_size(share)).cwiseMin(1.0));
  return weight * (effective_size(weight) / weight.sum());
}

double value_error(const Law& law, const WeightedSample& sample, const Vector& weight) {
  const Vector misfit = sample.log_density - law.log_density_of(sample.u);
  return weight.dot(centred(misfit, weight).cwiseAbs2()) / weight.sum();
}

WarpPtr regress_warp(const WeightedSample& sample, const Matrix& natural, const Law& rival) {
  const Index d = sample.u.cols();
  const Vector share = steady_shares(sample);
  const Vector weight = regression_weights(sample);
  const double to_beat = value_error(rival, sample, weight);
  if (!(to_beat > 0.01)) return nullptr;

  std::vector<Table> tables = {
      {Matrix::Identity(d, d), sample.u, sample.log_density, weight, kLean}};
  std::vector<Regression> models = {first_model(tables[0], share)};
  const Vector residual =
      centred(sample.log_density - predict(tables[0], models[0].theta, nullptr), weight);
  const Matrix directions =
      possible_pivots(natural, sample.u, share, weight.cwiseProduct(residual));
  for (const Index k : d > 1 ? likely_pivots(sample.u, directions, residual, weight) : Rows()) {
    tables.push_back(pivoted(tables[0], directions.col(k)));
  }
  models.resize(tables.size());
  share_out(size_of(tables) - 1,
            [&](Index k) { models[k + 1] = first_model(tables[k + 1], share); });
  double least_loss = kInf;
  for (std::size_t k = 1; k < models.size(); ++k) least_loss = std::min(least_loss, models[k].loss);
  Vector errors = Vector::Constant(size_of(tables), kInf);
  share_out(errors.size(), [&](Index k) {
    if (k > 0 && least_loss < 0.7 * models[k].loss) return;
    improve(tables[k], models[k], 20);
    errors[k] = std::fmin(left_out_error(tables[k], models[k]), kInf);
  });
  Index best = 0;
  double least = errors.minCoeff(&best);
  // A turn is taken only while it pays well, since a natural coordinate may be the exact pivot.
  for (int turn = 0; turn < kMostPivotTurns && best > 0 && least > 1e-7 && least < to_beat;
       ++turn) {
    tables.push_back(pivoted(tables[0], turned_pivot(tables[best], models[best])));
    models.push_back(first_model(tables.back(), share));
    improve(tables.back(), models.back(), 20);
    const double error = left_out_error(tables.back(), models.back());
    if (!(error < 0.7 * least)) break;
    least = error;
    best = size_of(tables) - 1;
  }
  // The more that moments can be trusted, the more the values must gain, for they see only the
  // bulk.
  const double most =
      0.1 + 0.7 / (1 + effective_size(sample.weight) / static_cast<double>(2 * elite_size(d)));
  return least < std::min(most * to_beat, 1.5) ? as_warp(tables[best], models[best].theta)
                                               : nullptr;
}

}  // namespace convexis
