#include <catch2/catch.hpp>
#include <cmath>

#include "core/solver/column_basis.h"
#include "core/support/linalg.h"
#include "random_matrix.h"

namespace convexis {
namespace {

bool near(const Matrix& a, const Matrix& b, double tolerance = 1e-12) {
  return a.rows() == b.rows() && a.cols() == b.cols() && (a - b).norm() <= tolerance * b.norm();
}

TEST_CASE("products of views agree with Eigen's") {
  const Matrix whole = random_matrix(40, 9, 1);
  const MatrixView a = whole.block(3, 1, 33, 7);
  const Matrix b = random_matrix(7, 4, 2);
  const Matrix tall = a.lazyProduct(b);
  CHECK(near(product(a, b), tall));
  CHECK(near(cross(a, tall), a.transpose().lazyProduct(tall)));
  CHECK(near(gram(a), a.transpose().lazyProduct(a)));
}

TEST_CASE("a product over no terms is zero") {
  CHECK(near(product(Matrix(3, 0), Matrix(0, 2)), Matrix::Zero(3, 2)));
  CHECK(near(cross(Matrix(0, 3), Matrix(0, 2)), Matrix::Zero(3, 2)));
  CHECK(near(gram(Matrix(0, 3)), Matrix::Zero(3, 3)));
}

TEST_CASE("sums of logs neither overflow nor trip on zeros") {
  CHECK(log_add(-1e5, -1e5) + 1e5 == Approx(std::log(2)));
  CHECK(log_add(-kInf, 3) == 3);
  CHECK(log_add(-kInf, -kInf) == -kInf);
  CHECK(log_sum(Vector::Constant(5, 1e4)) - 1e4 == Approx(std::log(5)));
  CHECK(log_sum(Vector::Constant(5, -kInf)) == -kInf);
  CHECK(log_sum(Vector()) == -kInf);
}

TEST_CASE("the decompositions reproduce their matrix") {
  const Matrix a = gram(random_matrix(30, 6, 3));
  const Matrix identity = Matrix::Identity(6, 6);
  const Matrix lower = cholesky(a).value();
  const Spectrum parts = spectrum(a);
  CHECK(near(gram(lower.transpose()), a));
  CHECK(near(product(invert_lower(lower), lower), identity));
  CHECK(near(product(invert(a), a), identity));
  CHECK(near(recompose(parts.vectors, parts.values), a));
  CHECK(log_determinant(a) == Approx(log_of(parts.values).sum()));
}

TEST_CASE("a large triangular matrix is inverted in panels, with a poll before each") {
  const Matrix lower = cholesky(gram(random_matrix(600, 300, 6))).value();
  int polls = 0;
  const Matrix inverse = invert_lower(lower, [&] { ++polls; });
  CHECK(near(product(inverse, lower), Matrix::Identity(300, 300)));
  CHECK(polls == 2);
}

TEST_CASE("cholesky refuses a matrix that is not positive definite") {
  CHECK_FALSE(cholesky(Matrix::Ones(2, 2)).has_value());
  CHECK_FALSE(cholesky(Matrix::Constant(1, 1, kNaN)).has_value());
}

TEST_CASE("solve_semidefinite fits with dependent columns of very different sizes") {
  Matrix x = random_matrix(50, 5, 4);
  x.col(1) = x.col(0) - x.col(3);
  x.col(2) *= 1e-40;
  x.col(4).setZero();
  const Matrix y = x.col(1) + 1e40 * x.col(2);
  const Matrix beta = solve_semidefinite(gram(x), cross(x, y));
  CHECK(near(product(x, beta), y));
  CHECK((beta.array() != 0).count() <= 3);
}

TEST_CASE("solve_semidefinite finds the rank across several panels") {
  const Matrix x = product(random_matrix(500, 210, 7), random_matrix(210, 250, 8));
  const Matrix y = x.rowwise().sum();
  const Matrix beta = solve_semidefinite(gram(x), cross(x, y), 1e-10);
  CHECK(near(product(x, beta), y, 1e-8));
  CHECK((beta.array() != 0).count() == 210);
}

TEST_CASE("column_basis resolves columns that a Gram matrix cannot tell apart") {
  Matrix x = random_matrix(200, 6, 5);
  const Matrix hidden = x.col(1);
  x.col(1) = x.col(0) + 1e-9 * hidden;
  x.col(2) = x.col(0) + x.col(3);
  x.col(4) *= 1e200;
  x.col(5).setZero();
  const ColumnBasis basis = column_basis(x, [] {});
  // Nine digits cancel, which leaves about seven.
  CHECK(near(gram(basis.q), Matrix::Identity(4, 4), 1e-6));
  CHECK(near(product(x, basis.transform), basis.q, 1e-6));
  CHECK(near(product(basis.q, cross(basis.q, hidden)), hidden, 1e-6));
}

}  // namespace
}  // namespace convexis
