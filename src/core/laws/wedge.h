// A law for the standard normal one's part beyond several planes.
//
// In the orthonormal axes that the faces' normals span in turn, face k bounds coordinate k given
// the earlier ones (Genz 1992). Each of those is a shifted normal, cut off softly at its bound.
// With Botev's (2017) shifts the weights are nearly constant, and for one face they are constant.
#pragma once

#include "core/laws/law.h"
#include "core/laws/shape.h"

namespace convexis {

class Wedge final : public Law {
 public:
  // Face k is normals.col(k)' u >= distances[k]. The normals are independent unit vectors. Outside
  // a face the log density falls by `slope` for each unit of its coordinate.
  Wedge(Matrix normals, Vector distances, Vector shifts, double slope);

  Index dim() const override { return normals_.rows(); }
  void draw(Source& source, MatrixSlot u) const override;
  void log_density(const MatrixView& u, VectorSlot out) const override;
  Record describe() const override;

 private:
  // Less its shift, where coordinate k is cut off, given the earlier columns of z.
  Vector edges_of(const MatrixView& z, Index k) const;

  Matrix normals_;
  Vector distances_;
  Vector shifts_;
  double slope_;
  // It turns the first coordinates to the axes, each times its `way`.
  ShapePtr rotation_;
  Vector way_;
  Matrix axes_;
  // Upper triangular: normals = axes triangle.
  Matrix triangle_;
};

// Orthonormal columns, of which the first k span the first k of `vectors`.
Matrix orthonormal_axes(Matrix vectors);
LawPtr make_wedge(const Record& record);

}  // namespace convexis
