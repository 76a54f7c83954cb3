// A law for the nominal one's part in a polyhedron. It is fitted to its own draws, at no cost in
// evaluations.
#pragma once

#include <vector>

#include "core/adapt/auto/search/input_plane.h"

namespace convexis {

struct CornerFit {
  // Null if an input overflows.
  LawPtr law;
  double log_mass = -kInf;
};

CornerFit fit_corner(const Space& space, const std::vector<InputPlane>& faces, std::uint64_t key);

}  // namespace convexis
