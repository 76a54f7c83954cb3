// The space of a hierarchical model. Its few coordinates u give the parameters that are not latent.
// The latent ones come from the passive coordinates, by a law that depends on u.
#pragma once

#include "core/laws/conditional_normal.h"
#include "core/laws/reshaping.h"
#include "core/laws/space.h"

namespace convexis {

// Which coordinates of a point are latent, in the order of their regressions, and which are not.
struct Split {
  Vector latent_of(const Vector& point) const { return take_rows(point, latent); }
  Vector others_of(const Vector& point) const { return take_rows(point, others); }
  // Whole points, in rows.
  Matrix join(const MatrixView& other_parts, const MatrixView& latent_parts) const;

  Rows latent;
  Rows others;
};

// In the coordinates of a space that takes the bounds out, the others are centre + factor u. The
// latent ones are the conditional law's image of the reshaped passive coordinates.
struct Hierarchy {
  Split split;
  Vector centre;
  Matrix factor;
  ConditionalNormal conditional;
  Reshaping reshaping;
};

SpacePtr latent_space(SpacePtr open, Hierarchy hierarchy);
SpacePtr make_latent_space(const Record& record);

}  // namespace convexis
