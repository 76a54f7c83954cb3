#include "core/adapt/auto/model/warp_trial.h"

#include <cmath>
#include <utility>

#include "core/adapt/auto/model/mixture_fit.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {

double normal_fit(const Matrix& y, const Vector& weight) {
  const Matrix centred = minus_row(y, cross(y, weight));
  return -log_determinant(cross(scale_rows(centred, weight), centred)) / 2;
}

Matrix inverse_root(const Matrix& symmetric) {
  const Spectrum s = spectrum(symmetric);
  return recompose(s.vectors,
                   s.values.cwiseMax(1e-14 * s.values.maxCoeff()).cwiseSqrt().cwiseInverse());
}

WhitenedSample whiten_sample(const Matrix& x, const Vector& weight, const Matrix& natural) {
  const EllipticalPtr standard = isotropic_law(Vector::Zero(x.cols()), 1);
  const EllipticalPtr normal = fit_component(x, weight, *standard, nullptr).law;
  const Matrix factor = normal->shape()->factor();
  const Matrix seen = cross(factor, natural).colwise().normalized();
  Matrix rotation = product(seen, inverse_root(gram(seen)));
  // Natural coordinates that are nearly collinear give no usable rotation.
  if (!gram(rotation).isIdentity(1e-3)) rotation.setIdentity();
  WhitenedSample out{normal->location(),
                     product(invert(factor).transpose(), rotation),
                     {},
                     weight,
                     effective_size(weight)};
  out.z = product(minus_row(x, out.centre), out.matrix);
  out.plain_fit = normal_fit(out.z, weight);
  return out;
}

WarpTrial judge_layer(WarpLayer layer, const WhitenedSample& w, double parameters) {
  const Index d = w.z.cols();
  Vector log_jacobian = Vector::Zero(w.z.rows());
  layer.centre = Vector::Zero(d);
  if (!layer.matrix.allFinite() || !layer.bend.allFinite()) return {};
  extend_reach(layer);
  const Matrix y = Warp({layer}).straighten(w.z, log_jacobian);
  const double gain = normal_fit(y, w.weight) + w.weight.dot(log_jacobian) - w.plain_fit;
  layer.centre = w.centre;
  layer.matrix = product(w.matrix, layer.matrix);
  return {std::move(layer), std::isfinite(gain) ? gain - 1.5 * parameters / w.n : -kInf};
}

}  // namespace convexis
