// A linear image of independent logistic variables.
//
// Its tails are exponential. So a target with lighter tails, divided by it and seen as a function
// of the uniform numbers, vanishes smoothly on every face of the unit cube: it is periodic, as a
// lattice needs.
#pragma once

#include "core/laws/law.h"

namespace convexis {

class LogisticProduct final : public Law {
 public:
  // The law of centre + factor z, for a square factor.
  LogisticProduct(Vector centre, Matrix factor);

  Index dim() const override { return centre_.size(); }
  void draw(Source& source, MatrixSlot x) const override;
  void log_density(const MatrixView& x, VectorSlot out) const override;
  Record describe() const override;

 private:
  Vector centre_;
  Matrix factor_;
  // Both act on rows.
  Matrix colouring_;
  Matrix whitening_;
  double log_volume_ = 0;
};

LawPtr make_logistic_product(const Record& record);

}  // namespace convexis
