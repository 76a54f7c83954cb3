// The parts from which the default method builds a proposal.
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/design_points.h"
#include "core/adapt/auto/tilt_fit.h"
#include "core/adapt/auto/warp_fit.h"
#include "core/laws/product.h"
#include "core/laws/univariate.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

Matrix normals(Index n, Index d, std::uint64_t key) {
  Source source = Source::independent(key);
  return isotropic_law(Vector::Zero(d), 1)->sample(source, n);
}

Sample equally_weighted(const Matrix& u) {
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

Surface surface_of(double (*f)(const Vector&), Index allowance) {
  const auto each = [f](const Matrix& points) {
    Vector out(points.rows());
    for (Index i = 0; i < points.rows(); ++i) out[i] = f(points.row(i).transpose());
    return out;
  };
  return {each, allowance};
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
  const LawPtr tilt =
      TiltFitter(nominal).fit(equally_weighted(take_rows(u, hits)), take_rows(sum, hits));
  REQUIRE(tilt->describe()["keep"].vector().size() > 0);
  check_draws_follow_density(*tilt, *isotropic_law(Vector::Ones(4), 1.3));
  CHECK(make_law(tilt->describe())->log_density_of(u.topRows(99)) ==
        tilt->log_density_of(u.topRows(99)));
}

TEST_CASE("A climb finds the mode and the curvature of a badly scaled normal law") {
  const auto log_density = [](const Vector& v) {
    const double across = (v[0] - 1e4 * v[1] - 3e4) / 0.1;
    return -across * across / 2 - (v[1] - 2) * (v[1] - 2) / 2 - 1e5;
  };
  Surface surface = surface_of(log_density, 2000);
  const Vector start = Vector::Zero(2);
  const Mode mode =
      climb(surface, {start, Matrix::Identity(2, 2), log_density(start), -kInf}, 0, true);
  CHECK(mode.log_density == Approx(-1e5).epsilon(0).margin(1e-4));
  CHECK(mode.log_mass - mode.log_density == Approx(std::log(0.1)).margin(1e-3));
}

TEST_CASE("Modes behind valleys are found, however many there are") {
  const auto log_density = [](const Vector& v) { return 4 * std::cos(v[0]) - v[0] * v[0] / 400; };
  Surface surface = surface_of(log_density, 100000);
  const Matrix candidates = 2 * kPi * Vector::LinSpaced(9, -4, 4).array() + 0.4;
  std::vector<Mode> modes;
  find_other_modes(surface, candidates, surface(candidates), 0.3 * Matrix::Ones(1, 1), true, modes);
  CHECK(modes.size() == 9);
}

TEST_CASE("The search finds each face of a series system, by its score or by its indicator") {
  const Matrix wide = 2.5 * normals(600, 5, 11);
  const Matrix starts =
      take_rows(wide, rows_where(600, [&](Index i) { return wide.row(i).maxCoeff() > 4; }));
  DesignPoints points;
  SECTION("score") {
    Surface score = surface_of([](const Vector& u) { return u.maxCoeff() - 4; }, 5000);
    points.search(score, starts, -kInf);
  }
  SECTION("indicator") {
    Surface inside =
        surface_of([](const Vector& u) { return u.maxCoeff() > 4 ? 0 : -kInf; }, 50000);
    points.search_blind(inside, starts, -kInf);
  }
  const Components found = points.components();
  REQUIRE(found.size() == 5);
  Vector total = Vector::Zero(5);
  for (const Component& c : found) total += c.law->location();
  // The mean of a standard normal beyond 4 is 4.2256.
  CHECK((total.array() - 4.2256).abs().maxCoeff() < 0.1);
  CHECK_FALSE(points.cut_short());
}

}  // namespace convexis
