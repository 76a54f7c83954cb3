// A law for the standard normal one's part beyond a curved edge.
//
// In rotated coordinates (t, v), v has a law of its own, and t given v is standard normal, cut off
// softly at the edge. So the edge lies along one face of the unit cube, and Sobol points see a
// smooth function.
#pragma once

#include "core/laws/law.h"

namespace convexis {

// The edge t = height + sum_j (powers(j, 0) v_j + powers(j, 1) v_j^2 + ...).
struct Roof {
  // At rows of v.
  Vector over(const MatrixView& v) const;

  // Orthogonal: the direction of t, and then those of v.
  Matrix axes;
  double height = 0;
  Matrix powers;
  // Beyond these, each v_j counts as if it were at them.
  Vector low;
  Vector high;
};

class Dome final : public Law {
 public:
  // Below the roof the log density falls by `slope` for each unit of t.
  Dome(Roof roof, double slope, LawPtr across);

  Index dim() const override { return roof_.axes.rows(); }
  void draw(Source& source, MatrixSlot u) const override;
  void log_density(const MatrixView& u, VectorSlot out) const override;
  Record describe() const override;

 private:
  Roof roof_;
  double slope_;
  // The law of v.
  LawPtr across_;
  Matrix unturning_;
};

LawPtr make_dome(const Record& record);

}  // namespace convexis
