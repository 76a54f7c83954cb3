#include <catch2/catch.hpp>
#include <cmath>

#include "core/laws/affine.h"
#include "core/laws/mixture.h"
#include "core/laws/product.h"
#include "core/laws/product_space.h"
#include "core/laws/space.h"
#include "core/laws/tilted.h"
#include "core/laws/univariate.h"
#include "core/support/linalg.h"
#include "law_records.h"
#include "problems.h"
#include "random_matrix.h"

namespace convexis {
namespace {

using stagewise::law_record;
using stagewise::list_of;
using stagewise::numbers;

// A law whose link is t = u + u^3 / 50, which a spline through any knots follows exactly.
Record cubic_table(double lower, double upper) {
  const Vector u = Vector::LinSpaced(37, -9, 9);
  const Record link =
      Record().set("lower", lower).set("upper", upper).set("centre", 1).set("scale", 2);
  return Record()
      .set("link", link)
      .set("u", u)
      .set("t", Vector(u.array() + u.array().cube() / 50))
      .set("slope", Vector(1 + 0.06 * u.array().square()))
      .set("reach", numbers({-kInf, kInf}));
}

Record tabulated_record(const Record& table) {
  return law_record("tabulated", 1).set("tables", list_of({table})).set("index", 1);
}

LawPtr copula_pair() {
  const Matrix cor = (Matrix(2, 2) << 1, 0.6, 0.6, 1).finished();
  const Record first = make_univariate("weibull", {3, 2})->describe();
  return make_law(
      law_record("copula", 2)
          .set("base", law_record("normal", 2).set("mean", numbers({0, 0})).set("cov", cor))
          .set("laws", list_of({first, tabulated_record(cubic_table(-kInf, kInf))}))
          .set("index", numbers({2, 1}))
          .set("has_density", true));
}

std::vector<LawPtr> continuous_laws() {
  return {make_law(tabulated_record(cubic_table(-kInf, kInf))),
          make_law(tabulated_record(cubic_table(0, kInf))),
          make_law(tabulated_record(cubic_table(0, 4))),
          make_univariate("triangular", {0, 5, 1}),
          make_univariate("gev", {1, 2, 0.3}),
          make_univariate("gev", {1, 2, -0.2}),
          make_univariate("exponential", {3}),
          make_univariate("weibull", {0.4, 2}),
          make_univariate("lognormal", {1, 2}),
          make_univariate("uniform", {0, 5}),
          make_univariate("logistic", {1, 2}),
          make_univariate("laplace", {1, 2}),
          make_univariate("gumbel", {1, 2}),
          make_univariate("gamma", {0.1, 2}),
          make_univariate("gamma", {500, 2}),
          make_univariate("beta", {0.3, 7}),
          make_univariate("t", {0.8, 1, 2}),
          make_univariate("t", {40, 1, 2})};
}

std::vector<LawPtr> pair_laws() {
  const LawPtr gamma = make_univariate("gamma", {3, 2});
  const auto product = std::make_shared<Product>(std::vector<LawPtr>{gamma, gamma});
  const Cells cells(Vector::LinSpaced(3, -1, 1));
  const Vector tilt = Vector::LinSpaced(4, 0, 2);
  const Box box{Vector::Zero(2), (Vector(2) << 3, kInf).finished()};
  return {normal_pair(1),
          copula_pair(),
          isotropic_law(Vector::Ones(2), 0.7, 9),
          product,
          affine_law(product, Vector::Ones(2), (Matrix(2, 2) << 1, 0.5, -0.3, 1).finished()),
          std::make_shared<Mixture>(std::vector<LawPtr>{product, normal_pair(), normal_pair(9)},
                                    (Vector(3) << 1, 2, 0).finished()),
          std::make_shared<Tilted>(std::vector{cells, cells}, std::vector<Vector>{tilt, -tilt}, 1,
                                   Vector()),
          mapped_law(normal_pair(), unconstrained_space(nullptr, box, Vector::Zero(2),
                                                        Matrix::Constant(2, 1, 0.5)))};
}

Matrix transported(const Law& law, const Matrix& u, Vector& log_ratio) {
  Matrix x(u.rows(), law.dim());
  log_ratio = Vector::Zero(u.rows());
  law.transport(u, x, log_ratio);
  return x;
}

Vector bump(const Matrix& x) { return exp_of(-(x.array() - 1).square().rowwise().sum().matrix()); }

// Checks the mean of independent terms against `truth`, within 4.5 standard errors.
void check_mean(const Vector& terms, double truth) {
  const double spread = (terms.array() - terms.mean()).matrix().norm();
  CHECK(std::abs(terms.mean() - truth) < 4.5 * spread / static_cast<double>(terms.size()));
}

TEST_CASE("a transport obeys the change of variables, and standardise() undoes it") {
  const Vector u = Vector::LinSpaced(41, -7.03, 4.97);
  constexpr double kStep = 1e-5;
  for (const LawPtr& law : continuous_laws()) {
    CAPTURE(law->describe()["family"].text());
    Vector log_ratio;
    const Matrix above = transported(*law, u.array() + kStep, log_ratio);
    const Matrix below = transported(*law, u.array() - kStep, log_ratio);
    const Matrix x = transported(*law, u, log_ratio);
    const Vector in_u = law->log_density_of(x) + log_of((above - below) / (2 * kStep));
    const Vector normal = -(u.array().square() + kLogTwoPi) / 2;
    CHECK((in_u - normal - log_ratio).cwiseAbs().maxCoeff() < 1e-4);
    CHECK(log_ratio.cwiseAbs().maxCoeff() < 0.01);
    Matrix back(u.size(), 1);
    REQUIRE(law->standardise(x, back));
    CHECK((back - u).cwiseAbs().maxCoeff() < 1e-8);
  }
}

TEST_CASE("a mixture gives each tilt its own density, whatever it shares with its neighbour") {
  const Cells cells(Vector::LinSpaced(3, -1, 1));
  const auto thinned = [&](double slope) {
    const Vector tilt = Vector::LinSpaced(4, 0, slope);
    return std::make_shared<Tilted>(std::vector{cells, cells}, std::vector<Vector>{tilt, -tilt},
                                    0.5, Vector::LinSpaced(6, 0.2, 1));
  };
  const auto steep = thinned(2);
  const auto gentle = thinned(1);
  const std::vector<LawPtr> laws = {steep,  steep->unthinned(), gentle->unthinned(),
                                    gentle, normal_pair(),      steep};
  Source source = Source::independent(1);
  const Matrix x = normal_pair()->sample(source, 100);
  Matrix z(x.rows(), static_cast<Index>(laws.size()));
  Mixture(laws, Vector::Ones(z.cols())).component_log_densities(x, z);
  for (Index j = 0; j < z.cols(); ++j) CHECK(z.col(j) == laws[j]->log_density_of(x));
}

TEST_CASE("a transport never falls and never gives NaN, however far out") {
  std::vector<LawPtr> laws = continuous_laws();
  laws.push_back(make_univariate("pareto", {3, 2}));
  laws.push_back(make_univariate("constant", {3}));
  laws.push_back(make_univariate("poisson", {4}));
  laws.push_back(make_univariate("bernoulli", {1e-9}));
  for (const LawPtr& law : laws) {
    CAPTURE(law->describe()["family"].text());
    Vector log_ratio;
    const Vector x = transported(*law, Vector::LinSpaced(4001, -200, 200), log_ratio);
    CHECK((x.tail(4000).array() >= x.head(4000).array()).all());
    CHECK_FALSE(log_ratio.hasNaN());
  }
}

TEST_CASE("a law's draws and its transport both follow its density") {
  // The midpoint rule, on a square outside which the bump is below 1e-10.
  constexpr Index kSide = 500;
  Matrix grid(kSide * kSide, 2);
  const Vector axis = Vector::LinSpaced(kSide, -3.99, 5.99);
  for (Index i = 0; i < kSide; ++i) {
    grid.col(0).segment(i * kSide, kSide) = axis;
    grid.col(1).segment(i * kSide, kSide).setConstant(axis[i]);
  }
  for (const LawPtr& law : pair_laws()) {
    CAPTURE(law->describe()["family"].text());
    const double truth = exp_of(law->log_density_of(grid)).dot(bump(grid)) * 0.02 * 0.02;
    Source source = Source::independent(3);
    check_mean(bump(law->sample(source, 20000)), truth);
    if (law->latent_dim() == 0) continue;
    Vector log_ratio;
    const Matrix x = transported(*law, random_matrix(20000, law->latent_dim(), 4), log_ratio);
    check_mean(bump(x).cwiseProduct(exp_of(log_ratio)), truth);
  }
}

TEST_CASE("a law rebuilt from its description draws and weighs to the same bits") {
  std::vector<LawPtr> laws = pair_laws();
  for (const LawPtr& law : continuous_laws()) laws.push_back(law);
  for (const LawPtr& law : laws) {
    const LawPtr twin = make_law(law->describe());
    Source source = Source::sobol(5, 0);
    Source same = source;
    const Matrix x = law->sample(source, 100);
    CHECK(twin->sample(same, 100) == x);
    CHECK(twin->log_density_of(x) == law->log_density_of(x));
    CHECK(same_record(twin->describe(), law->describe()));
  }
}

TEST_CASE("a mixture's ratios are its components' densities over its own") {
  const std::vector<LawPtr> laws = pair_laws();
  const Mixture mixture(laws, Vector::LinSpaced(8, 1, 8));
  const Matrix x = 3 * random_matrix(50, 2, 6);
  Matrix z(50, 8);
  Vector log_q(50);
  mixture.ratios(x, z, log_q);
  Matrix densities(50, 8);
  for (Index j = 0; j < 8; ++j) densities.col(j) = exp_of(laws[j]->log_density_of(x));
  const Vector q = densities.lazyProduct(Vector::LinSpaced(8, 1, 8) / 36);
  CHECK((log_q - log_of(q)).cwiseAbs().maxCoeff() < 1e-12);
  CHECK((z - q.cwiseInverse().asDiagonal() * densities).cwiseAbs().maxCoeff() < 1e-12);
}

TEST_CASE("a table has no mass beyond its reach") {
  const LawPtr law =
      make_law(tabulated_record(cubic_table(0, kInf).set("reach", numbers({-3, 4}))));
  Vector log_ratio;
  const Matrix x = transported(*law, numbers({-3.1, 0, 3.9, 4.1}), log_ratio);
  CHECK(log_ratio == numbers({-kInf, 0, 0, -kInf}));
  CHECK(((law->log_density_of(x).array() == -kInf) == (log_ratio.array() == -kInf)).all());
}

TEST_CASE("a product of spaces maps each part by its own, and is rebuilt from its description") {
  const LawPtr first = make_univariate("exponential", {2});
  const LawPtr both = std::make_shared<Product>(std::vector<LawPtr>{first, normal_pair()});
  const SpacePtr space = make_space(
      product_space(both, {standard_space(first), native_space(normal_pair(), Box::unbounded(2))})
          ->describe());
  const Matrix u = numbers({0, 1, 2}).transpose();
  Matrix x(1, 3);
  Vector log_base(1);
  space->map(u, x, log_base);
  CHECK((x.transpose() - numbers({std::log(2.0) / 2, 1, 2})).norm() < 1e-12);
  CHECK(log_base[0] == Approx(normal_pair()->log_density_of(u.rightCols(2))[0] - kLogTwoPi / 2));
  Matrix back(1, 3);
  REQUIRE(space->invert(x, back));
  CHECK((back - u).norm() < 1e-9);
}

TEST_CASE("a damaged description is refused") {
  CHECK_THROWS_AS(make_law(Record().set("family", "zipf").set("dim", 1)), Error);
  CHECK_THROWS_AS(make_law(Record().set("family", "gamma").set("dim", 2).set("shape", 1)), Error);
  CHECK_THROWS_AS(make_law(normal_pair()->describe().set("mean", 0)), Error);
  CHECK_THROWS_AS(make_law(Record().set("family", "mixture")), Error);
  CHECK_THROWS_AS(make_law(tabulated_record(cubic_table(0, 4).set("t", 1))), Error);
  CHECK_THROWS_AS(make_law(tabulated_record(cubic_table(0, 4)).set("index", 2)), Error);
  CHECK_THROWS_AS(make_law(copula_pair()->describe().set("index", 1)), Error);
  CHECK_THROWS_AS(make_law(Record().set("family", "product")), Error);
}

}  // namespace
}  // namespace convexis
