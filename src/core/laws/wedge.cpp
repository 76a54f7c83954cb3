#include "core/laws/wedge.h"

#include <cmath>
#include <utility>

#include "core/laws/soft_tail.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {

// Gram and Schmidt's method, twice over, which is enough for full accuracy.
Matrix orthonormal_axes(Matrix vectors) {
  for (Index k = 0; k < vectors.cols(); ++k) {
    Vector own = vectors.col(k);
    for (int pass = 0; pass < 2; ++pass)
      own -= product(vectors.leftCols(k), cross(vectors.leftCols(k), own));
    vectors.col(k) = own / own.norm();
  }
  return vectors;
}

Wedge::Wedge(Matrix normals, Vector distances, Vector shifts, double slope)
    : normals_(std::move(normals)),
      distances_(std::move(distances)),
      shifts_(std::move(shifts)),
      slope_(slope),
      axes_(orthonormal_axes(normals_)),
      triangle_(cross(axes_, normals_)) {
  const Index m = normals_.cols();
  if (m == 0 || m > dim() || distances_.size() != m || shifts_.size() != m || !(slope > 0) ||
      !std::isfinite(triangle_.sum() + distances_.sum() + shifts_.sum() + slope)) {
    throw Error("A fitted proposal is damaged.");
  }
  rotation_ = std::make_shared<Shape>(Vector::Ones(dim()), axes_, Vector::Ones(m));
  Matrix turned = Matrix::Identity(m, dim());
  rotation_->colour(turned);
  way_ = 2 * indicator_above(product(turned, axes_).diagonal(), 0).array() - 1;
}

Vector Wedge::edges_of(const MatrixView& z, Index k) const {
  const Vector reached = product(z.leftCols(k), triangle_.col(k).head(k));
  return (distances_[k] - reached.array()) * (1 / triangle_(k, k)) - shifts_[k];
}

void Wedge::draw(Source& source, MatrixSlot u) const {
  const Index m = normals_.cols();
  source.uniform(u.leftCols(m));
  source.normal(u.rightCols(dim() - m));
  for (Index k = 0; k < m; ++k) {
    SoftTail(edges_of(u, k), slope_).place(u.col(k));
    u.col(k).array() += shifts_[k];
  }
  for (Index k = 0; k < m; ++k) u.col(k) *= way_[k];
  rotation_->colour(u);
}

void Wedge::log_density(const MatrixView& u, VectorSlot out) const {
  const Matrix z = product(u, axes_);
  out = product(z, shifts_) - squared_row_norms(u) / 2;
  out.array() -= (shifts_.squaredNorm() + static_cast<double>(dim()) * kLogTwoPi) / 2;
  for (Index k = 0; k < z.cols(); ++k)
    out += SoftTail(edges_of(z, k), slope_).log_ratio(z.col(k).array() - shifts_[k]);
}

Record Wedge::describe() const {
  return Record()
      .set("family", "wedge")
      .set("dim", dim())
      .set("normals", normals_)
      .set("distances", distances_)
      .set("shifts", shifts_)
      .set("slope", slope_);
}

LawPtr make_wedge(const Record& record) {
  return std::make_shared<Wedge>(record["normals"].matrix(), record["distances"].vector(),
                                 record["shifts"].vector(), record["slope"].number());
}

}  // namespace convexis
