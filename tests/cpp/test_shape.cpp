#include <catch2/catch.hpp>
#include <cmath>

#include "core/laws/shape.h"
#include "core/support/linalg.h"
#include "random_matrix.h"

namespace convexis {
namespace {

void check_against_dense(const Shape& shape, const Matrix& covariance) {
  const Index d = shape.dim();
  const Matrix factor = shape.factor();
  CHECK((gram(factor.transpose()) - covariance).norm() < 1e-12 * covariance.norm());
  CHECK(shape.log_volume() == Approx(log_determinant(covariance) / 2).margin(1e-9));

  const Matrix z = random_matrix(37, d, 1);
  Matrix x = z;
  shape.colour(x);
  CHECK((x - product(z, factor.transpose())).norm() < 1e-12 * x.norm());

  const Vector centre = random_matrix(d, 1, 2);
  const Vector expected = product(z, invert(covariance)).cwiseProduct(z).rowwise().sum();
  Vector distance(z.rows());
  shape.distance(z.rowwise() + centre.transpose(), centre, distance);
  CHECK((distance - expected).norm() < 1e-7 * expected.norm());
}

TEST_CASE("distances keep their digits beside a very long axis") {
  const Matrix axis = Vector::LinSpaced(20, 1, 2).normalized();
  const Shape shape(Vector::LinSpaced(20, 0.5, 3), axis, Vector::Constant(1, 1e9));
  const Matrix z = random_matrix(37, 20, 1);
  Matrix x = z;
  shape.colour(x);
  Vector distance(z.rows());
  shape.distance(x, Vector::Zero(20), distance);
  CHECK(distance.isApprox(z.rowwise().squaredNorm(), 1e-5));
}

TEST_CASE("isotropic, diagonal and full shapes agree with dense algebra") {
  for (const Index d : {1, 5, 40}) {
    const Vector scale = Vector::LinSpaced(d, 0.5, 3);
    const Matrix diagonal = scale.cwiseAbs2().asDiagonal();
    const Matrix full = gram(random_matrix(3 * d, d, 3));
    check_against_dense(Shape(Vector::Constant(d, 2)), 4 * Matrix::Identity(d, d));
    check_against_dense(Shape(scale), diagonal);
    check_against_dense(Shape::from_covariance(diagonal), diagonal);
    check_against_dense(Shape::from_covariance(full), full);
  }
}

TEST_CASE("a shape with axes agrees with dense algebra, and draws along them first") {
  const auto [d, r] = GENERATE(table<Index, Index>({{3, 1}, {3, 3}, {40, 2}, {40, 30}}));
  const double narrowest = GENERATE(0.3, 1e-3);
  const Vector scale = Vector::LinSpaced(d, 0.5, 3);
  const Matrix axes = spectrum(gram(random_matrix(2 * d, d, 4))).vectors.leftCols(r);
  const Vector spread = Vector::LinSpaced(r, 4, narrowest);
  const Matrix inner = Matrix::Identity(d, d) + recompose(axes, spread.array().square() - 1);
  const Shape shape(scale, axes, spread);
  check_against_dense(shape, scale.asDiagonal() * inner * scale.asDiagonal());
  const Matrix along = cross(axes, scale.cwiseInverse().asDiagonal() * shape.factor().leftCols(r));
  CHECK((along.cwiseAbs() - Matrix(spread.asDiagonal())).norm() < 1e-12);
}

TEST_CASE("a shape refuses a matrix that is no covariance") {
  CHECK_THROWS_AS(Shape::from_covariance(Matrix::Ones(2, 2)), Error);
  CHECK_THROWS_AS(Shape::from_covariance(Matrix::Identity(2, 3)), Error);
}

}  // namespace
}  // namespace convexis
