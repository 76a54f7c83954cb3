// A law whose far draws are moved in along their rays, so that none is beyond a given distance from
// the origin. It equals its base law up to a unit short of that radius, and all that lay further
// out is pressed into the shell between.
#pragma once

#include "core/laws/law.h"

namespace convexis {

class Confined final : public Law {
 public:
  static constexpr double kShell = 1;

  // The radius must exceed kShell.
  Confined(LawPtr base, double radius);

  Index dim() const override { return base_->dim(); }
  void draw(Source& source, MatrixSlot u) const override;
  void log_density(const MatrixView& u, VectorSlot out) const override;
  Record describe() const override;
  bool calls_host() const override { return base_->calls_host(); }
  void mark_blurred(const MatrixView& u, VectorSlot marks) const override;

 private:
  // Where each point was before it was moved in. Adds the log of that map's Jacobian, which is
  // -Inf beyond the radius.
  Matrix released(const MatrixView& u, VectorSlot log_jacobian) const;

  LawPtr base_;
  double radius_;
};

LawPtr make_confined(const Record& record);

}  // namespace convexis
