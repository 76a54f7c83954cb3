// The parts from which the default method builds a proposal.
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/model/mixture_fit.h"
#include "core/adapt/auto/model/tilt_fit.h"
#include "core/adapt/auto/model/warp_fit.h"
#include "core/adapt/auto/model/warp_regression.h"
#include "core/laws/product.h"
#include "core/laws/univariate.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

Matrix normals(Index n, Index d, std::uint64_t key) {
  Source source = Source::independent(key);
  return isotropic_law(Vector::Zero(d), 1)->sample(source, n);
}

WeightedSample equally_weighted(const Matrix& u) {
  const Index n = u.rows();
  return {u, Vector::Constant(n, 1 / static_cast<double>(n)), Vector::Zero(n), {}};
}

// Draws and density agree if p / (p + q), over draws from both in equal numbers, has mean 1/2.
void check_draws_follow_density(const Law& law, const Law& other) {
  constexpr Index kDraws = 40000;
  double mean = 0;
  double variance = 0;
  std::uint64_t key = 1;
  for (const Law* from : {&law, &other}) {
    Source source = Source::independent(key++);
    const Matrix x = from->sample(source, kDraws);
    const Eigen::ArrayXd share =
        1 / (1 + exp_of(other.log_density_of(x) - law.log_density_of(x)).array());
    mean += share.mean();
    variance += (share - share.mean()).square().mean() / kDraws;
  }
  CHECK(variance > 0);
  CHECK(std::abs(mean - 1) < 5 * std::sqrt(variance));
}

}  // namespace

TEST_CASE("Mirrored points come in reflected pairs, wherever a block begins") {
  Matrix whole(12, 3);
  Source::sobol(4, 0).mirrored().uniform(whole);
  for (Index i = 0; i < 12; i += 2) CHECK((whole.row(i) + whole.row(i + 1)).isOnes(1e-15));
  for (const Index first : {1, 2, 5}) {
    for (const Index n : {1, 2, 5}) {
      Matrix part(n, 3);
      Source::sobol(4, first).mirrored().uniform(part);
      CHECK(part == whole.middleRows(first, n));
    }
  }
}

TEST_CASE("A fit to standard normal noise in many dimensions stays near the standard normal") {
  const Index d = 60;
  const EllipticalPtr standard = isotropic_law(Vector::Zero(d), 1);
  const ComponentFit fit = fit_component(normals(300, d, 1), Vector::Ones(300), *standard, nullptr);
  const Matrix fresh = normals(5000, d, 2);
  // The plain mean and covariance would be about d (d + 3) / (4 n) = 3 nats away.
  CHECK((standard->log_density_of(fresh) - fit.law->log_density_of(fresh)).mean() < 0.1);
}

TEST_CASE("A fit finds a shift and the narrow axis along it") {
  const Index d = 20;
  const Vector axis = Vector::Ones(d).normalized();
  const auto shape =
      std::make_shared<Shape>(Vector::Ones(d), Matrix(axis), Vector::Constant(1, 0.2));
  const Elliptical truth(4 * axis, shape);
  Source source = Source::independent(3);
  const ComponentFit fit = fit_component(truth.sample(source, 4000), Vector::Ones(4000),
                                         *isotropic_law(Vector::Zero(d), 1), nullptr);
  const Matrix fresh = truth.sample(source, 5000);
  // A full covariance would cost d (d + 3) / (4 n) = 0.029.
  CHECK((truth.log_density_of(fresh) - fit.law->log_density_of(fresh)).mean() < 0.029);
}

TEST_CASE("Splitting separates two clusters, and leaves one normal law whole") {
  Matrix u = normals(3000, 6, 5);
  Components one;
  refit(one, equally_weighted(u), 1);
  CHECK_FALSE(split(one, equally_weighted(u), 8, 0.002, 1));

  u.topRows(1000).col(2).array() += 8;
  Components two;
  refit(two, equally_weighted(u), 1);
  REQUIRE(split(two, equally_weighted(u), 8, 0.002, 1));
  refit(two, equally_weighted(u), 3);
  const Component& far = two[two[0].mass < two[1].mass ? 0 : 1];
  CHECK(far.mass == Approx(1.0 / 3).margin(0.005));
  CHECK(far.law->location()[2] == Approx(8).margin(5 / std::sqrt(1000.0)));
}

TEST_CASE("A warp straightens a banana, a funnel, and skewed or long tails") {
  const Index n = 6000;
  const Matrix z = normals(n, 3, 7);
  Matrix u = z;
  // The log of |dz / du|.
  Vector log_jacobian = Vector::Zero(n);
  SECTION("banana") { u.col(1) += 2 * z.col(0).cwiseAbs2(); }
  SECTION("funnel") {
    u.rightCols(2) = exp_of(z.col(0)).asDiagonal() * z.rightCols(2);
    log_jacobian = -2 * z.col(0);
  }
  SECTION("skew") {
    u = (0.25 * z).array().exp();
    log_jacobian = -(0.25 * u).array().log().rowwise().sum();
  }
  SECTION("long tails") {
    u = (0.8 * z).array().sinh();
    log_jacobian = -(0.8 * (0.8 * z).array().cosh()).log().rowwise().sum();
  }
  const Vector log_truth = isotropic_law(Vector::Zero(3), 1)->log_density_of(z) + log_jacobian;
  const auto fitted = [&](const WarpPtr& warp) {
    Components single;
    refit(single, straightened(equally_weighted(u), warp), 1);
    return warped_law(single[0].law, warp);
  };
  const WarpPtr warp = fit_warp(equally_weighted(u), Matrix::Identity(3, 3));
  REQUIRE(warp);
  const LawPtr bent = fitted(warp);
  const LawPtr plain = fitted(nullptr);
  CHECK((log_truth - bent->log_density_of(u)).mean() <
        (log_truth - plain->log_density_of(u)).mean() / 5);

  Vector unused = Vector::Zero(n);
  Matrix back = warp->straighten(u, unused);
  warp->bend(back);
  CHECK(back.isApprox(u, 1e-9));
  check_draws_follow_density(*bent, *plain);
  CHECK(make_law(bent->describe())->log_density_of(u) == bent->log_density_of(u));
}

TEST_CASE("A tilt thinned by its sum has the density that it claims") {
  const LawPtr nominal = std::make_shared<Product>(
      std::vector<LawPtr>{make_univariate("exponential", {1}), make_univariate("gamma", {2, 1}),
                          make_univariate("poisson", {2}), make_univariate("exponential", {2})});
  const Matrix u = normals(400000, 4, 9);
  Matrix x(u.rows(), 4);
  Vector unused = Vector::Zero(u.rows());
  nominal->transport(u, x, unused);
  const Vector sum = x.rowwise().sum();
  const Rows hits = rows_where(u.rows(), [&](Index i) { return sum[i] > 14; });
  WeightedSample event = equally_weighted(take_rows(u, hits));
  event.log_density = isotropic_law(Vector::Zero(4), 1)->log_density_of(event.u);
  const LawPtr tilt = Tilter(nominal).fit(event, take_rows(sum, hits));
  REQUIRE(tilt->describe()["keep"].vector().size() > 0);
  check_draws_follow_density(*tilt, *isotropic_law(Vector::Ones(4), 1.3));
  CHECK(make_law(tilt->describe())->log_density_of(u.topRows(99)) ==
        tilt->log_density_of(u.topRows(99)));
}

TEST_CASE("Terms that count alike are tilted alike, although some points lie far out") {
  const Index d = 5;
  const LawPtr nominal =
      std::make_shared<Product>(std::vector<LawPtr>(d, make_univariate("exponential", {1})));
  Matrix u = 2 * normals(400, d, 3);
  u.col(0).head(8).setConstant(11);
  Matrix x(u.rows(), d);
  Vector unused = Vector::Zero(u.rows());
  nominal->transport(u, x, unused);
  const LawPtr tilt = Tilter(nominal).aim(u, x.rowwise().sum(), 25, 1).law;
  REQUIRE(tilt);
  Source source = Source::independent(4);
  const Matrix drawn = tilt->sample(source, 40000);
  Matrix terms(drawn.rows(), d);
  unused = Vector::Zero(drawn.rows());
  nominal->transport(drawn, terms, unused);
  const Vector gap = terms.col(0) - terms.rightCols(d - 1).rowwise().mean();
  CHECK(gap.mean() == Approx(0).margin(4 * gap.norm() / static_cast<double>(gap.size())));
}

TEST_CASE("A regression recovers a bend, a flare and a skew from two hundred values") {
  const Index d = 5;
  const auto log_density = [](const Matrix& u) -> Vector {
    const Eigen::ArrayXd t = u.col(3);
    const Eigen::ArrayXd bent = (u.col(0).array() - 0.3 - 0.5 * t.square()) / 0.7;
    const Eigen::ArrayXd flared = u.col(1).array() * (-0.4 * t).exp();
    // The log of a gamma variable of shape 9, which the model can only approximate.
    const Eigen::ArrayXd skewed = 3 * u.col(2).array() - 9 * (u.col(2).array() / 3).exp();
    return skewed - 0.4 * t -
           (t.square() + bent.square() + flared.square() + u.col(4).array().square()) / 2;
  };
  const double log_total = 2 * kLogTwoPi + std::log(0.7 * 3) + std::lgamma(9) - 9 * std::log(9);
  const EllipticalPtr standard = isotropic_law(Vector::Zero(d), 1);
  WeightedSample sample = equally_weighted(normals(200, d, GENERATE(1, 2, 3)));
  sample.log_density = log_density(sample.u).array() - log_total;
  sample.weight = exp_of(sample.log_density - standard->log_density_of(sample.u));
  const WarpPtr warp = regress_warp(sample, Matrix::Identity(d, d), *standard);
  REQUIRE(warp);
  const LawPtr fitted = warped_law(standard, warp);
  Source source = Source::independent(9);
  const Matrix fresh = fitted->sample(source, 20000);
  // Moments of 200 perfect draws would leave about 13 / 200 for these 27 parameters.
  CHECK(std::abs((fitted->log_density_of(fresh) - log_density(fresh)).mean() + log_total) < 0.01);
}

TEST_CASE("A regression offers no warp for a normal law, nor for two modes") {
  const EllipticalPtr standard = isotropic_law(Vector::Zero(2), 1);
  const Mixture two({isotropic_law(Vector::Constant(2, 2), 0.5), standard}, Vector::Ones(2));
  for (const Law* target : std::vector<const Law*>{standard.get(), &two}) {
    Source source = Source::independent(4);
    WeightedSample sample = equally_weighted(target->sample(source, 200));
    sample.log_density = target->log_density_of(sample.u);
    CHECK_FALSE(regress_warp(sample, Matrix::Identity(2, 2), *target));
  }
}

TEST_CASE("A tilt is aimed at the goal of a linear score, unless a tail is heavy") {
  const auto aimed_at = [](const LawPtr& one, double goal, Vector& sums) {
    const LawPtr nominal = std::make_shared<Product>(std::vector<LawPtr>(8, one));
    const auto sum_at = [&](const Matrix& u) -> Vector {
      Matrix x(u.rows(), u.cols());
      Vector unused = Vector::Zero(u.rows());
      nominal->transport(u, x, unused);
      return x.rowwise().sum();
    };
    const Matrix u = 1.5 * normals(100, 8, 5);
    LawPtr tilt = Tilter(nominal).aim(u, sum_at(u), goal, 6).law;
    Source source = Source::independent(7);
    if (tilt) sums = sum_at(tilt->sample(source, 2000));
    return tilt;
  };
  Vector sums;
  REQUIRE(aimed_at(make_univariate("exponential", {1}), 35, sums));
  // A plain tilt would put half of its draws beyond the goal.
  CHECK((sums.array() >= 35).count() > 1000);
  CHECK_FALSE(aimed_at(make_univariate("lognormal", {0, 1}), 200, sums));
}

}  // namespace convexis
