#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <new>

#include "core/support/types.h"

namespace convexis {
namespace {

template <class Entry>
Matrix tabulate(Index rows, Index cols, Entry entry) {
  Matrix out(rows, cols);
  for (Index j = 0; j < cols; ++j) {
    for (Index i = 0; i < rows; ++i) out(i, j) = entry(i, j);
  }
  return out;
}

// Distinct whole numbers, on which arithmetic is exact.
Matrix numbered(Index rows, Index cols, Index first = -7) {
  return tabulate(rows, cols, [&](Index i, Index j) { return first + i + j * rows; });
}

template <class Entry>
bool holds(const Matrix& x, Index rows, Index cols, Entry entry) {
  return x.rows() == rows && x.cols() == cols && x == tabulate(rows, cols, entry);
}

#ifdef CONVEXIS_KNOWN_EIGEN
template <class X>
constexpr bool kIsOurs = loops::kTakes<Matrix, X, Eigen::internal::assign_op<double, double>>;
static_assert(kIsOurs<decltype(Vector().asDiagonal() * (Matrix().colwise() - Vector()))>);
static_assert(!kIsOurs<decltype(Matrix() + Matrix() * Matrix())>);
#endif

TEST_CASE("an assignment reads blocks, transposes and diagonals at their own strides") {
  const Index n = GENERATE(0, 1, 2, 5);
  const Matrix a = numbered(8, 7);
  const MatrixView view = a.block(1, 2, n, 3);
  CHECK(holds(2 * view - a.block(2, 1, 3, n).transpose(), n, 3,
              [&](Index i, Index j) { return 2 * a(1 + i, 2 + j) - a(2 + j, 1 + i); }));
  CHECK(holds((view.array().abs() + 1).matrix().transpose(), 3, n,
              [&](Index i, Index j) { return std::abs(a(1 + j, 2 + i)) + 1; }));
  const Vector v = a.diagonal().head(n) + a.row(3).head(n).transpose();
  CHECK(holds(v, n, 1, [&](Index i, Index) { return a(i, i) + a(3, i); }));
}

TEST_CASE("an assignment to part of a matrix leaves the rest alone") {
  const Index n = GENERATE(0, 1, 2, 5);
  const Matrix a = numbered(8, 7);
  const Vector v = numbered(n, 1, 100);
  Matrix x = a;
  x.row(7).head(n) = v;
  x.col(6).segment(1, n) -= v;
  x.block(1, 0, n, 2) *= 3;
  x.transpose().block(3, 0, 2, n).setConstant(0.5);
  CHECK(holds(x, 8, 7, [&](Index i, Index j) {
    if (i == 7 && j < n) return v[j];
    if (j == 6 && i >= 1 && i <= n) return a(i, j) - v[i - 1];
    if (j < 2 && i >= 1 && i <= n) return 3 * a(i, j);
    return (j == 3 || j == 4) && i < n ? 0.5 : a(i, j);
  }));
}

TEST_CASE("a vector is spread along the rows or the columns") {
  const Index n = GENERATE(1, 2, 5);
  const Matrix a = numbered(n, 3);
  const Vector down = numbered(n, 1, 20);
  const Vector across = numbered(3, 1, 50);
  CHECK(holds((a.rowwise() - across.transpose()).colwise() + down, n, 3,
              [&](Index i, Index j) { return a(i, j) - across[j] + down[i]; }));
  CHECK(holds(down.asDiagonal() * a * across.cwiseAbs2().asDiagonal(), n, 3,
              [&](Index i, Index j) { return down[i] * a(i, j) * across[j] * across[j]; }));
  // This one wraps round, and so is left to Eigen.
  CHECK(holds(down.replicate(2, 3), 2 * n, 3, [&](Index i, Index) { return down[i % n]; }));
}

TEST_CASE("choices, casts and a caller's own functions are assigned") {
  const Matrix a = numbered(5, 3);
  CHECK(holds((a.array() > 0).select(a, kInf), 5, 3,
              [&](Index i, Index j) { return a(i, j) > 0 ? a(i, j) : kInf; }));
  CHECK(holds((a.array() < 2).cast<double>(), 5, 3, [&](Index i, Index j) { return a(i, j) < 2; }));
  const double least = a(2, 1);
  CHECK(holds(a.unaryExpr([least](double x) { return std::max(x, least); }), 5, 3,
              [&](Index i, Index j) { return std::max(a(i, j), least); }));
}

TEST_CASE("a matrix whose size overflows is refused") {
  constexpr Index kSide = Index{1} << (4 * sizeof(Index));
  CHECK_THROWS_AS(Matrix(kSide, kSide), std::bad_alloc);
}

}  // namespace
}  // namespace convexis
