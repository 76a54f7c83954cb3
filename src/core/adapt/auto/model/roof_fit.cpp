#include "core/adapt/auto/model/roof_fit.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/model/component_fit.h"
#include "core/numerics/least_squares.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

constexpr int kRobustSteps = 4;
// In medians of the residuals: where a point counts half, and the most that it adds to the misfit.
constexpr double kHalfTrust = 4;
constexpr double kMostResidual = 6;
// With so many points for each coefficient, fourth powers are fitted too.
constexpr Index kPointsPerTerm = 10;
// The roof holds this far beyond the points, as a share of their range.
constexpr double kRoofOverhang = 0.15;
// In standard deviations: far from its centre a roof is worse than its misfit says.
constexpr double kRoofSlack = 0.3;

struct RobustFit {
  Vector coefficients;
  // Capped, so that points on other edges count little.
  Vector residuals;
};

// Least squares, reweighted as under Cauchy's law.
RobustFit robust_fit(const Matrix& features, const Vector& t) {
  RobustFit fit;
  Vector trust = Vector::Ones(t.size());
  for (int step = 0; step < kRobustSteps; ++step) {
    fit.coefficients = least_squares(features, t, trust);
    fit.residuals = (t - product(features, fit.coefficients)).cwiseAbs();
    Vector sorted = fit.residuals;
    const double usual = median_in_place(sorted) + 1e-9;
    for (Index i = 0; i < t.size(); ++i) {
      trust[i] = 1 / (1 + std::pow(fit.residuals[i] / (kHalfTrust * usual), 2));
      fit.residuals[i] = std::min(fit.residuals[i], kMostResidual * usual);
    }
  }
  return fit;
}

// The axes along which the quadric through the points has no mixed terms.
Matrix principal_axes(const Matrix& v, const Vector& t) {
  const Index m = v.cols();
  Matrix features = Matrix::Ones(v.rows(), roof_terms(m + 1));
  features.middleCols(1, m) = v;
  for (Index j = 0, at = 1 + m; j < m; at += ++j)
    features.middleCols(at, j + 1) = scale_rows(v.leftCols(j + 1), v.col(j));
  const Vector coefficients = robust_fit(features, t).coefficients;
  Matrix curvature = Matrix::Zero(m, m);
  for (Index j = 0, at = 1 + m; j < m; ++j) {
    for (Index k = 0; k <= j; ++k, ++at) {
      curvature(j, k) += coefficients[at];
      curvature(k, j) += coefficients[at];
    }
  }
  return spectrum(curvature).vectors;
}

}  // namespace

Vector is_under_roof(const RoofFit& fit, const Matrix& u) {
  const Roof& roof = fit.roof;
  const Matrix z = product(u, roof.axes);
  const Index m = z.cols() - 1;
  Vector out = indicator_above(z.col(0) - roof.over(z.rightCols(m)), -kRoofSlack - 5 * fit.misfit);
  for (Index j = 0; j < m; ++j) {
    for (Index i = 0; i < u.rows(); ++i)
      out[i] = z(i, j + 1) < roof.low[j] - 1 || z(i, j + 1) > roof.high[j] + 1 ? 0 : out[i];
  }
  return out;
}

Index roof_terms(Index dim) { return dim * (dim + 1) / 2; }

std::optional<RoofFit> fit_roof(const Matrix& points, const Vector& weight,
                                const Vector& direction) {
  const Index n = points.rows();
  const Index m = points.cols() - 1;
  const Index degree = n >= kPointsPerTerm * 4 * m ? 4 : 3;
  const Index terms = roof_terms(m + 1) + (degree - 2) * m;
  if (m == 0 || 2 * n < 3 * terms) return std::nullopt;

  Roof roof;
  roof.axes = basis_from(direction);
  roof.axes.col(0) = direction;
  const Vector t = product(points, direction);
  const Matrix across = roof.axes.rightCols(m);
  roof.axes.rightCols(m) = product(across, principal_axes(product(points, across), t));
  const Matrix v = product(points, roof.axes.rightCols(m));

  Matrix features = Matrix::Ones(n, 1 + degree * m);
  features.middleCols(1, m) = v;
  for (Index j = 1 + m; j < features.cols(); ++j)
    features.col(j) = features.col(j - m).cwiseProduct(v.col((j - 1) % m));
  const RobustFit fit = robust_fit(features, t);
  roof.height = fit.coefficients[0];
  roof.powers.resize(m, degree);
  std::copy_n(fit.coefficients.data() + 1, m * degree, roof.powers.data());
  roof.low.resize(m);
  roof.high.resize(m);
  for (Index j = 0; j < m; ++j) {
    const auto [least, most] = std::minmax_element(v.col(j).data(), v.col(j).data() + n);
    roof.low[j] = *least - kRoofOverhang * (*most - *least);
    roof.high[j] = *most + kRoofOverhang * (*most - *least);
  }

  const double misfit = std::sqrt(weight.dot(fit.residuals.cwiseAbs2()) / weight.sum()) *
                        static_cast<double>(n) / static_cast<double>(n - terms);
  if (!std::isfinite(misfit + roof.axes.sum() + fit.coefficients.sum())) return std::nullopt;
  const EllipticalPtr standard = isotropic_law(Vector::Zero(m), 1);
  return RoofFit{std::move(roof), misfit, fit_component(v, weight, *standard, nullptr).law};
}

}  // namespace convexis
