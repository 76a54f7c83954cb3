#include "core/adapt/auto/model/wedge_fit.h"

#include <algorithm>
#include <cmath>

#include "core/laws/soft_tail.h"
#include "core/laws/wedge.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// A normal with less than this outside the span of the others would make the bounds too steep.
constexpr double kLeastIndependence = 0.05;
constexpr int kMostSaddleSteps = 30;
// In widths of the skirt: how far a face is moved out, for the error in its place.
constexpr double kFaceMargin = 0.3;

// Genz and Bretz's (2009) order: each time the face that cuts off the most, given the mean of the
// earlier coordinates.
std::vector<Cut> in_order_of_depth(const std::vector<Cut>& faces) {
  std::vector<Cut> left = faces;
  std::vector<Cut> out;
  while (true) {
    Index deepest = -1;
    double depth = -kInf;
    for (Index k = 0; k < size_of(left); ++k) {
      const double length = left[k].normal.norm();
      if (length < kLeastIndependence || left[k].distance / length <= depth) continue;
      deepest = k;
      depth = left[k].distance / length;
    }
    if (deepest < 0) return out;
    out.push_back(faces[deepest]);
    const Vector axis = left[deepest].normal.normalized();
    const double mean = normal_hazards(Vector::Constant(1, depth))[0];
    for (Cut& cut : left) {
      const double along = cut.normal.dot(axis);
      cut.normal -= along * axis;
      cut.distance -= along * mean;
    }
  }
}

// At Botev's saddle point, the hazards h of the cut-off coordinates solve
// h = hazard(bounds - coupling h). This is Newton's method for it.
Vector saddle_hazards(const Matrix& coupling, const Vector& bounds) {
  Vector h = Vector::Zero(bounds.size());
  for (int step = 0; step < kMostSaddleSteps; ++step) {
    const Vector at = bounds - product(coupling, h);
    const Vector hazards = normal_hazards(at);
    Matrix system = coupling;
    Vector residual = hazards - h;
    for (Index k = 0; k < h.size(); ++k) {
      const double slope = std::clamp(hazards[k] * (hazards[k] - at[k]), 1e-10, 1 - 1e-10);
      system(k, k) += 1 / slope;
      residual[k] /= slope;
    }
    const Vector change = solve_semidefinite(system, residual);
    h += change;
    if (!(change.norm() > 1e-6)) break;
  }
  return h.allFinite() ? h : Vector::Zero(h.size());
}

}  // namespace

LawPtr fit_wedge(const std::vector<Cut>& faces, double leak) {
  const std::vector<Cut> ordered = in_order_of_depth(faces);
  const Index m = size_of(ordered);
  Matrix normals(faces.front().normal.size(), m);
  Vector distances(m);
  for (Index k = 0; k < m; ++k) {
    normals.col(k) = ordered[k].normal;
    distances[k] = ordered[k].distance;
  }
  const Matrix triangle = cross(orthonormal_axes(normals), normals);
  const Vector own = triangle.diagonal();
  // Column k says how face k leans on each coordinate, for each unit of its own.
  const Matrix leans = scale_columns(triangle, own.cwiseInverse());
  const Vector hazards =
      saddle_hazards(gram(leans) - Matrix::Identity(m, m), distances.cwiseQuotient(own));
  const double slope = std::max(hazards.sum(), 1.0) / leak;
  return std::make_shared<Wedge>(normals, distances - own * (kFaceMargin / slope),
                                 product(leans, hazards) - hazards, slope);
}

}  // namespace convexis
