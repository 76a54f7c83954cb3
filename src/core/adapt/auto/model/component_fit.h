// A normal law for a weighted sample, keeping only what stands out from the noise.
//
// Every parameter that is fitted to noise adds about 1 / ESS to the variance of the weights, so in
// many dimensions the plain mean and covariance are far worse than the standard normal law.
#pragma once

#include "core/laws/elliptical.h"

namespace convexis {

struct ComponentFit {
  EllipticalPtr law;
  // How many numbers were taken from the sample.
  double parameters = 0;
};

// `previous` steadies a fit to few points. `seed` may be null: it is a law known without sampling
// error, from a search, and is kept in whole or in part unless the sample does clearly better.
ComponentFit fit_component(const MatrixView& u, const Vector& weight, const Elliptical& previous,
                           const EllipticalPtr& seed);

// The normal law with covariance A A', with its most unusual axes first.
EllipticalPtr normal_from_factor(const Vector& mean, const Matrix& factor);

// The variance of each coordinate.
Vector marginal_variances(const Shape& shape);

}  // namespace convexis
