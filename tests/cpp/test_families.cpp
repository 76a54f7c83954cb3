#include <catch2/catch.hpp>
#include <cmath>

#include "core/support/linalg.h"
#include "law_records.h"

using namespace convexis;
using namespace convexis::stagewise;

namespace {

using Arguments = std::vector<Record>;

// The normal law with theta = (mean / variance, -1 / (2 variance)), as a user would write it.
Record users_normal() {
  return law_record("expfam", 1)
      .set("theta", numbers({1, -2}))
      .set(".draw", host_function([](const Arguments& a) {
             const Vector theta = a[2].vector();
             const double variance = -0.5 / theta[1];
             Source source = Source::independent(a[1].count());
             const Record law = normal_record(theta[0] * variance, std::sqrt(variance));
             return Record(make_law(law)->sample(source, a[0].count()));
           }))
      .set(".statistic", host_function([](const Arguments& a) {
             Matrix t(a[0].matrix().rows(), 2);
             t << a[0].matrix(), a[0].matrix().cwiseAbs2();
             return Record(t);
           }))
      .set(".log_base", host_function([](const Arguments& a) {
             return Record(Vector::Zero(a[0].matrix().rows()));
           }))
      .set(".log_partition", host_function([](const Arguments& a) {
             const Vector theta = a[0].vector();
             return Record(std::log(-kPi / theta[1]) / 2 - theta[0] * theta[0] / (4 * theta[1]));
           }));
}

struct Case {
  const char* name;
  FamilyPtr family;
  // Whether the whitened information is exactly the identity, not just near it.
  bool exact = true;
};

std::vector<Case> cases() {
  Matrix spread(2, 2);
  spread << 2, 0.6, 0.6, 0.5;
  const Vector centre = numbers({1, -3});
  const Vector a = numbers({2.5, 4});
  const Vector b = numbers({3, 1.5});
  const Record normal = law_record("normal", 2).set("mean", centre).set("cov", spread);
  const Record diagonal = law_record("normal", 2).set("mean", centre).set("sd", b);
  const Record student =
      law_record("multivariate_t", 2).set("df", 5).set("location", centre).set("shape", spread);
  const Record gamma = law_record("gamma", 2).set("shape", a).set("rate", b);
  const Record uniform = law_record("uniform", 2).set("min", centre).set("max", a);
  const auto placed = [&](const char* name) {
    return law_record(name, 2).set("location", centre).set("scale", b).set("df", a);
  };
  const auto affine = [&](const Record& base) {
    return law_record("affine", 2).set("base", base).set("location", centre).set("scale", spread);
  };
  const auto standard = [](const char* name) {
    const Vector zero = Vector::Zero(2);
    const Vector one = Vector::Ones(2);
    return law_record(name, 2)
        .set("location", zero)
        .set("mean", zero)
        .set("scale", one)
        .set("sd", one);
  };
  const Record mixture = law_record("mixture", 2)
                             .set("components", list_of({normal, diagonal, student}))
                             .set("weights", numbers({0.2, 0.3, 0.5}));
  const Record floors = Record().set("lower", 0.1);
  return {
      {"normal", family_of(normal)},
      {"normal by mean", family_of(normal, {"mean"})},
      {"normal by covariance", family_of(normal, {"cov"})},
      {"diagonal normal by mean", family_of(diagonal, {"mean"})},
      {"diagonal normal", family_of(diagonal, {"mean", "sd"})},
      {"multivariate t", family_of(student), false},
      {"multivariate t by location", family_of(student, {"location"})},
      {"exponential", family_of(law_record("exponential", 2).set("rate", a))},
      {"gamma", family_of(gamma)},
      {"gamma by rate", family_of(gamma, {"rate"})},
      {"beta", family_of(law_record("beta", 2).set("shape1", a).set("shape2", b))},
      {"uniform", family_of(uniform)},
      {"Bernoulli", family_of(law_record("bernoulli", 2).set("prob", numbers({0.1, 0.6})))},
      {"Poisson", family_of(law_record("poisson", 2).set("lambda", a))},
      {"lognormal", family_of(law_record("lognormal", 2).set("meanlog", centre).set("sdlog", b))},
      {"Weibull", family_of(law_record("weibull", 2).set("shape", a).set("scale", b))},
      {"logistic", family_of(placed("logistic"))},
      {"Laplace", family_of(placed("laplace"))},
      {"Gumbel", family_of(placed("gumbel"))},
      {"t", family_of(placed("t"), {"location", "scale", "df"})},
      {"affine Laplace", family_of(affine(standard("laplace"))), false},
      {"affine logistic", family_of(affine(standard("logistic"))), false},
      {"affine normal", family_of(affine(standard("normal"))), false},
      {"affine by scale", family_of(affine(standard("logistic")), {"scale"}), false},
      {"affine by location", family_of(affine(standard("logistic")), {"location"})},
      {"mixture", family_of(mixture), false},
      {"floored mixture", make_family(mixture, Freedom(floors)), false},
      {"product", family_of(law_record("product", 6).set("laws", list_of({gamma, mixture, normal})),
                            {"shape", "rate", "mean", "cov"})},
      {"the user's own", family_of(users_normal())}};
}

Matrix draws_from(const Family& family, Index n, std::uint64_t key) {
  Source source = Source::independent(key);
  return family.law()->sample(source, n);
}

// A direction of unit length in which the member can move: symmetric in a matrix, and with no sum
// in a simplex.
Vector direction_in(const Family& family, std::uint64_t key) {
  Vector v(family.size());
  Source::independent(key).normal(v);
  Index first = 0;
  for (const ParameterBlock& block : family.blocks()) {
    auto own = v.segment(first, block.size);
    if (block.geometry == ParameterBlock::Geometry::kSimplex) own.array() -= own.mean();
    if (block.geometry == ParameterBlock::Geometry::kDefinite) {
      own = flatten(symmetric_from(own, block.order()));
    }
    first += block.size;
  }
  return v.normalized();
}

}  // namespace

TEST_CASE("both scores of every family are the derivatives of its log density") {
  constexpr double kStep = 1e-6;
  for (const Case& own : cases()) {
    INFO(own.name);
    const Family& family = *own.family;
    const Matrix x = draws_from(family, 12, 1);
    const Vector c = Vector::LinSpaced(12, -1, 2);
    const auto slope = [&](const FamilyPtr& above, const FamilyPtr& below) {
      return c.dot(above->law()->log_density_of(x) - below->law()->log_density_of(x)) / (2 * kStep);
    };
    for (std::uint64_t key = 0; key < 8; ++key) {
      const Vector v = direction_in(family, key);
      CHECK(family.score(x, c).dot(v) == Approx(slope(family.at(family.theta() + kStep * v),
                                                      family.at(family.theta() - kStep * v)))
                                             .epsilon(1e-5)
                                             .margin(1e-6));
      CHECK(family.whitened_score(x, c).dot(v) ==
            Approx(slope(family.moved(kStep * v), family.moved(-kStep * v)))
                .epsilon(1e-5)
                .margin(1e-6));
    }
  }
}

TEST_CASE("every score has mean 0, and a whitened one has a variance of about 1") {
  constexpr Index kBatches = 300;
  constexpr Index kSize = 50;
  const Vector c = Vector::Constant(kSize, 1 / std::sqrt(kSize));
  for (const Case& own : cases()) {
    INFO(own.name);
    const Family& family = *own.family;
    const Vector v = direction_in(family, 99);
    Matrix sums(kBatches, 2);
    for (Index i = 0; i < kBatches; ++i) {
      const Matrix x = draws_from(family, kSize, i);
      sums.row(i) << family.score(x, c).dot(v), family.whitened_score(x, c).dot(v);
    }
    for (Index j = 0; j < 2; ++j) CHECK(std::abs(sums.col(j).sum()) < 4.5 * sums.col(j).norm());
    const Vector squares = sums.col(1).cwiseAbs2();
    const double error = (squares.array() - squares.mean()).matrix().norm() / kBatches;
    CHECK(squares.mean() < (own.exact ? 1 : 2) + 4.5 * error);
    if (own.exact) CHECK(squares.mean() > 1 - 4.5 * error);
  }
}

TEST_CASE("a member and its law both survive being saved") {
  for (const Case& own : cases()) {
    INFO(own.name);
    const FamilyPtr moved = own.family->moved(direction_in(*own.family, 3));
    const FamilyPtr again = family_of(moved->save());
    const Matrix x = draws_from(*moved, 5, 1);
    CHECK(make_law(moved->law()->describe())->log_density_of(x) == moved->law()->log_density_of(x));
    CHECK(again->law()->log_density_of(x).isApprox(moved->law()->log_density_of(x), 1e-13));
  }
}

TEST_CASE("an exponential family's closed form sets the weighted score to 0, however pooled") {
  for (const Case& own : cases()) {
    const Family& family = *own.family;
    if (family.closed_form() != Family::ClosedForm::kLikelihood) continue;
    INFO(own.name);
    const Matrix x = draws_from(*family.moved(direction_in(family, 5)), 400, 1);
    const Vector c = Vector::LinSpaced(400, 1, 3) / 800;
    const double share = c.tail(100).sum();
    const Vector pooled =
        family.pool(family.statistics(x.topRows(300), c.head(300) / (1 - share)),
                    family.statistics(x.bottomRows(100), c.tail(100) / share), share);
    CHECK(family.matching(pooled, 400)->whitened_score(x, c).norm() < 1e-5);
  }
}

TEST_CASE("a t law that matches moments has the sample's covariance") {
  const Record law =
      law_record("multivariate_t", 1).set("df", 3).set("location", 0).set("scale", 1);
  const FamilyPtr family = family_of(law);
  const Record matched =
      family->matching(family->statistics(numbers({2, 8}), numbers({0.5, 0.5})), 2)->save();
  CHECK(matched["location"].number() == Approx(5));
  CHECK(3 * std::pow(matched["scale"].number(), 2) == Approx(9));
}

TEST_CASE("a Bernoulli coordinate that was always 1 can still be 0") {
  const FamilyPtr family = family_of(law_record("bernoulli", 1).set("prob", 0.3));
  const Vector statistics = family->statistics(Vector::Ones(50), Vector::Constant(50, 0.02));
  CHECK(family->matching(statistics, 50)->save()["prob"].number() == Approx(0.99));
}

TEST_CASE("a parameter that the law lacks is refused by name") {
  CHECK_THROWS_WITH(family_of(normal_record(0, 1), {"rate"}), Catch::Contains("\"rate\""));
}
