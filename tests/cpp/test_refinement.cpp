// A warp's reach, and its refinement by the target's values.
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/model/mixture_fit.h"
#include "core/adapt/auto/model/refinement.h"
#include "core/adapt/auto/model/warp_fit.h"
#include "core/support/linalg.h"
#include "random_matrix.h"

namespace convexis {
namespace {

constexpr Index kBentDim = 5;

// Two bends along directions that are no coordinates. The map keeps volumes, so each point has the
// density of its z. `ripple` takes the target out of any warp's form.
WeightedSample bent_sample(const Matrix& z, double ripple = 0) {
  Matrix u = z;
  u.col(1).array() += 0.5 * z.col(0).array().square() + ripple * (3 * z.col(4).array()).sin();
  u.col(3).array() -= 0.3 * z.col(2).array().square();
  const Matrix turn = basis_from(Vector::LinSpaced(kBentDim, 1, 2).normalized());
  return {product(u, turn),
          Vector::Constant(z.rows(), 1 / static_cast<double>(z.rows())),
          isotropic_law(Vector::Zero(kBentDim), 1)->log_density_of(z),
          {}};
}

struct ByMoments {
  explicit ByMoments(const WeightedSample& sample)
      : warp(fit_warp(sample, Matrix::Identity(kBentDim, kBentDim))) {
    Components single;
    refit(single, straightened(sample, warp), 1);
    law = warped_law(single[0].law, warp);
  }

  WarpPtr warp;
  LawPtr law;
};

double worst_error(const Law& law, const WeightedSample& sample) {
  return (law.log_density_of(sample.u) - sample.log_density).cwiseAbs().maxCoeff();
}

}  // namespace

TEST_CASE("values make a warp of the right form exact, far beyond its sample") {
  const WeightedSample sample = bent_sample(random_matrix(3000, kBentDim, GENERATE(1, 2, 3)));
  const ByMoments start(sample);
  const std::optional<Refinement> refined = refine(sample, start.warp, *start.law);
  REQUIRE(refined);
  const LawPtr law = warped_law(refined->law, refined->warp);
  const WeightedSample others = bent_sample(random_matrix(1000, kBentDim, 4));
  CHECK(worst_error(*start.law, others) > 0.1);
  CHECK(worst_error(*law, others) < 1e-2);
  Matrix far = Matrix::Zero(2, kBentDim);
  far(0, 0) = 12;
  far(1, 2) = -12;
  CHECK(worst_error(*law, bent_sample(far)) < 0.1);
  CHECK(make_law(law->describe())->log_density_of(bent_sample(far).u) ==
        law->log_density_of(bent_sample(far).u));
}

TEST_CASE("a refinement that leaves most of the misfit is refused") {
  const WeightedSample sample = bent_sample(random_matrix(3000, kBentDim, 1), 0.5);
  const ByMoments start(sample);
  REQUIRE(start.warp);
  CHECK(!refine(sample, start.warp, *start.law));
}

TEST_CASE("with no warp, values give a normal target's own law") {
  const EllipticalPtr truth =
      normal_from_factor(Vector::LinSpaced(kBentDim, -1, 1),
                         Matrix::Identity(kBentDim, kBentDim) + 0.2 * random_matrix(5, 5, 1));
  Source source = Source::independent(1);
  WeightedSample sample{truth->sample(source, 1000), Vector::Constant(1000, 1e-3), {}, {}};
  sample.log_density = truth->log_density_of(sample.u);
  const std::optional<Refinement> refined =
      refine(sample, nullptr, *isotropic_law(Vector::Zero(kBentDim), 1));
  REQUIRE(refined);
  CHECK(!refined->warp);
  CHECK(worst_error(*refined->law, sample) < 1e-9);
}

TEST_CASE("a bend that was saved with no reach stops at 7") {
  Matrix bend = Matrix::Zero(2, 5);
  bend(1, 2) = 1;
  Record layers = Record::list();
  layers.push(Record()
                  .set("centre", Vector(Vector::Zero(2)))
                  .set("matrix", Matrix(Matrix::Identity(2, 2)))
                  .set("bend", bend));
  Matrix z = (Matrix(2, 2) << 6, 0, 10, 0).finished();
  Warp(layers).bend(z);
  CHECK(z.col(1) == (Vector(2) << 36, 49).finished());
}

}  // namespace convexis
