#include <catch2/catch.hpp>
#include <cmath>

#include "core/numerics/gaussian_process.h"
#include "core/numerics/value_scale.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"
#include "random_matrix.h"

namespace convexis {
namespace {

Matrix scattered_points(Index n, Index dim, std::uint64_t key) {
  return 1.5 * random_matrix(n, dim, key);
}

// It ignores the third coordinate.
Vector wave(const Matrix& x) { return x.col(0).array().sin() + 0.3 * x.col(1).array().square(); }

ProcessShape uneven_shape() {
  return {basis_from(Vector::Constant(3, 1 / std::sqrt(3.0))), Vector::LinSpaced(3, 0.2, 1.1), -0.5,
          -5};
}

}  // namespace

TEST_CASE("the likelihood's slopes are those of finite differences", "[process]") {
  const Matrix nodes = scattered_points(25, 3, 1);
  const Vector values = wave(nodes);
  const Vector slopes = GaussianProcess(nodes, values, uneven_shape()).likelihood_slopes();
  for (Index j = 0; j < 5; ++j) {
    const auto height = [&](double step) {
      ProcessShape shape = uneven_shape();
      (j < 3 ? shape.log_lengths[j] : j == 3 ? shape.log_trend : shape.log_noise) += step;
      return GaussianProcess(nodes, values, shape).log_likelihood(values);
    };
    CHECK(slopes[j] == Approx((height(1e-4) - height(-1e-4)) / 2e-4).margin(1e-5));
  }
}

TEST_CASE("a process's gradients are those of its mean", "[process]") {
  const Matrix nodes = scattered_points(25, 3, 1);
  const GaussianProcess process(nodes, wave(nodes), uneven_shape());
  const Matrix points = scattered_points(4, 3, 2);
  const Matrix gradients = process.gradients(points);
  for (Index j = 0; j < 3; ++j) {
    const Vector step = 1e-5 * Vector::Unit(3, j);
    const Vector rise =
        process.mean(plus_row(points, step)) - process.mean(minus_row(points, step));
    CHECK((gradients.col(j) - rise / 2e-5).norm() < 1e-6);
  }
}

TEST_CASE("an error left out is that of a process without the node", "[process]") {
  const Matrix nodes = scattered_points(25, 3, 1);
  Vector values = wave(nodes);
  // Both processes then have the same centre.
  values[24] = values.head(24).mean();
  const GaussianProcess rest(nodes.topRows(24), values.head(24), uneven_shape());
  const Matrix errors = GaussianProcess(nodes, values, uneven_shape()).errors_left_out();
  CHECK(errors(24, 0) == Approx(values[24] - rest.mean(nodes.bottomRows(1))[0]).epsilon(1e-8));
}

TEST_CASE("a fitted process forecasts within its sd, and finds what matters", "[process]") {
  const Matrix nodes = scattered_points(60, 3, 1);
  const GaussianProcess process = fit_process(nodes, wave(nodes), ProcessShape::usual(3), 40);
  const Matrix points = 0.7 * scattered_points(300, 3, 2);
  Vector mean(300);
  Vector sd(300);
  process.predict(points, mean, sd);
  const Vector errors = (mean - wave(points)).cwiseAbs();
  CHECK(errors.mean() < 0.01);
  CHECK((errors.array() < 3 * sd.array()).count() >= 285);
  CHECK(process.covariance(points).diagonal().isApprox(sd.cwiseAbs2(), 1e-4));
  const Vector& lengths = process.shape().log_lengths;
  CHECK(lengths[2] > std::max(lengths[0], lengths[1]) + 1);
  CHECK(GaussianProcess::load(process.save()).mean(points) == process.mean(points));
}

TEST_CASE("a scale rises, can be undone, and has the slope that it states", "[process]") {
  const Vector values = Vector::LinSpaced(41, -20, 20);
  for (const ValueScale& scale :
       {ValueScale{1, 3, true}, ValueScale{-2, 0.5, false}, ValueScale{0, 2, false, 0.6, 1.1}}) {
    const Vector scaled = scale.of(values);
    CHECK((scaled.tail(40) - scaled.head(40)).minCoeff() > 0);
    CHECK((ValueScale::load(scale.save()).undo(scaled) - values).norm() < 1e-9);
    CHECK(scale.log_slope(Vector::Constant(1, 15)) ==
          Approx(std::log((scale.of(15.001) - scale.of(14.999)) / 0.002)).margin(1e-6));
  }
}

TEST_CASE("a process is rough near a node that the others cannot forecast", "[process]") {
  const Matrix nodes = scattered_points(80, 3, 1);
  Vector values = wave(nodes);
  Index odd = 0;
  squared_row_norms(nodes).minCoeff(&odd);
  values[odd] += 3;
  const GaussianProcess process(nodes, values, uneven_shape());
  Vector at_nodes = process.roughness(nodes);
  CHECK(at_nodes.isApprox(process.errors_left_out().col(1).cwiseAbs(), 1e-6));
  const Matrix beside = nodes.row(odd).array() + 0.05;
  CHECK(process.roughness(beside)[0] > 5 * median_in_place(at_nodes));
}

}  // namespace convexis
