// Ramps on the flat faces of an event. Sharp ones are all but exact for a union of half-spaces, and
// soft ones reach the faces beside them that no search has found.
#include <array>

#include "core/adapt/auto/fit/fitter.h"
#include "core/laws/ramps.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// In units of 1 / distance and of the distance, which is how the normal density falls at a face.
struct Softness {
  double inset;
  double slope;
  double curiosity;
  // The least weight, where nothing else guards a crowd of planes.
  double crowd_floor;
};
constexpr std::array<Softness, 3> kSoftnesses = {
    {{0.02, 20, 0.1, 0}, {0.5, 2.5, 0.2, 0}, {1, 1.4, 0.3, 0.15}}};

class PlaneFitter final : public Fitter {
  bool is_rival() const override { return true; }

  void offer(const Round& round, const Model& /*model*/, Library& library) const override {
    Matrix points;
    const bool has_crowd = round.known.findings.has_crowd();
    bool are_flat = true;
    for (const Finding& place : round.known.findings.places()) {
      if (place.is_tangent()) append_rows(points, place.point.transpose());
      are_flat = are_flat && (place.is_plane() || !place.is_tangent());
    }
    if (points.rows() == 0) return;
    const Vector distance = squared_row_norms(points).cwiseSqrt();
    const Matrix normals = scale_rows(points, distance.cwiseInverse()).transpose();
    const Vector rate = distance.cwiseMax(1.0);
    for (const Softness& soft : kSoftnesses) {
      // The sharpest would all but miss an edge that curves away from its plane.
      if (!are_flat && &soft == kSoftnesses.data()) continue;
      const Vector edges = distance - soft.inset * rate.cwiseInverse();
      const Vector slopes = soft.slope * rate;
      const Vector shares = normalised_weights(ramp_log_mass(edges, slopes)).cwiseMax(1e-12);
      library.add({std::make_shared<Ramps>(normals, edges, slopes, shares),
                   has_crowd ? soft.crowd_floor : 0, (has_crowd ? 3 : 1) * soft.curiosity});
    }
  }
};

}  // namespace

FitterPtr plane_fitter() { return std::make_unique<PlaneFitter>(); }

}  // namespace convexis
