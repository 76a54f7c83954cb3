// A run of coordinates is moved along two directions. If the two slopes are in the ratio that a
// pattern predicts, the run is done. Otherwise it is halved, and the second half's slopes are the
// whole's less the first's. Two slopes settle a pair, so no coordinate costs over one evaluation.
#include "core/adapt/auto/search/grouped_gradient.h"

#include <cmath>
#include <utility>
#include <vector>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// Short enough that slopes add up where the function is curved.
constexpr double kGroupStep = 1e-7;
// Beside the slopes along all coordinates at once.
constexpr double kGroupTolerance = 1e-5;
// The golden angle, whose multiples never repeat. Nor does rounding keep a ratio like this.
constexpr double kTurn = 2.399963229728653;

struct Span {
  Index first;
  Index size;
  // Along the two directions.
  Vector slopes;
};

// In two columns. Each pair of rows is a rotation, by an angle of its own.
Matrix probing_directions(Index dim) {
  Matrix out(dim, 2);
  for (Index j = 0; j < dim; ++j) {
    const double angle = kTurn * static_cast<double>(j - j % 2 + 1);
    out(j, 0) = j % 2 == 0 ? std::cos(angle) : -std::sin(angle);
    out(j, 1) = j % 2 == 0 ? std::sin(angle) : std::cos(angle);
  }
  return out;
}

// The gradient on a span, or nothing if it must be halved.
Vector settled(const Span& span, const Matrix& directions, const Matrix& patterns,
               double tolerance) {
  if (span.slopes.norm() < tolerance) return Vector::Zero(span.size);
  const Matrix own = directions.middleRows(span.first, span.size);
  if (span.size <= 2) return product(own, span.slopes);
  const Matrix guesses = patterns.middleRows(span.first, span.size);
  const Matrix predicted = cross(own, guesses);
  for (Index k = 0; k < guesses.cols(); ++k) {
    const double factor = predicted.col(k).dot(span.slopes) / predicted.col(k).squaredNorm();
    if ((span.slopes - factor * predicted.col(k)).norm() < tolerance)
      return factor * guesses.col(k);
  }
  return {};
}

// The first half is of whole pairs.
Index half_of(const Span& span) { return 2 * ((span.size + 2) / 4); }

}  // namespace

Vector grouped_gradient(Oracle& oracle, const Vector& point, const Matrix& patterns,
                        double& value) {
  const Index d = point.size();
  const Matrix directions = probing_directions(d);
  // The third move tests the first, and the last is the point itself.
  Matrix moves = Matrix::Zero(d, kGroupTrial);
  moves.leftCols(2) = directions;
  moves.col(2) = -kTurn * directions.col(0);
  const Vector values = oracle.changes({{point, 0, moves}}, kGroupStep, false).front();
  value = values[3];
  const Vector slopes = (values.head(3).array() - value) / kGroupStep;
  const double tolerance = kGroupTolerance * slopes.head(2).norm();
  if (!slopes.allFinite() || !(std::abs(slopes[0] + slopes[2] / kTurn) < tolerance)) return {};

  Vector out(d);
  for (std::vector<Span> spans = {{0, d, slopes.head(2)}}; !spans.empty();) {
    std::vector<Span> open;
    std::vector<Stencil> halves;
    for (const Span& span : spans) {
      const Vector own = settled(span, directions, patterns, tolerance);
      if (own.size() > 0) {
        out.segment(span.first, span.size) = own;
        continue;
      }
      open.push_back(span);
      halves.push_back({point, value, Matrix::Zero(d, 2)});
      halves.back().directions.middleRows(span.first, half_of(span)) =
          directions.middleRows(span.first, half_of(span));
    }
    const std::vector<Matrix> changes = oracle.changes(halves, kGroupStep, false);
    spans.clear();
    for (Index k = 0; k < size_of(open); ++k) {
      if (!changes[k].allFinite()) return Vector::Constant(d, kNaN);
      const Index half = half_of(open[k]);
      const Vector first = changes[k] / kGroupStep;
      spans.push_back({open[k].first, half, first});
      spans.push_back({open[k].first + half, open[k].size - half, open[k].slopes - first});
    }
  }
  return out;
}

}  // namespace convexis
