#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/latent/hierarchy_search.h"
#include "core/adapt/auto/latent/sparsity.h"
#include "core/adapt/methods.h"
#include "core/estimate/estimate.h"
#include "core/numerics/weights.h"
#include "core/run/run.h"
#include "core/support/linalg.h"
#include "oracles.h"
#include "problems.h"
#include "random_matrix.h"

namespace convexis {
namespace {

using Density = std::function<double(const Vector&)>;

// With `has_gradient`, that comes from differences of high order.
Oracle oracle_for(const Density& f, bool has_gradient, Index allowance = 1000000) {
  Oracle out = oracle_of(f, allowance);
  if (!has_gradient) return out;
  out.set_gradient([f](const Matrix& points) {
    Matrix gradients(points.rows(), points.cols());
    for (Index at = 0; at < points.size(); ++at) {
      const Vector x = points.row(at % points.rows());
      const Vector step = Vector::Unit(x.size(), at / points.rows()) / 64;
      gradients(at) =
          (8 * (f(x + step) - f(x - step)) - f(x + 2 * step) + f(x - 2 * step)) * 64 / 12;
    }
    return gradients;
  });
  return out;
}

// A chain, with the last variable linked to all.
Matrix chain_precision(Index m) {
  Matrix out = 3 * Matrix::Identity(m, m);
  for (Index j = 0; j + 2 < m; ++j) out(j + 1, j) = out(j, j + 1) = -1;
  out.row(m - 1).setConstant(0.3);
  out.col(m - 1).setConstant(0.3);
  out(m - 1, m - 1) = static_cast<double>(m);
  return out;
}

Links links_in(const Matrix& a) {
  Links out;
  for (Index i = 0; i < a.rows(); ++i) {
    for (Index j = 0; j < i; ++j) {
      if (a(i, j) != 0) out.emplace_back(i, j);
    }
  }
  return out;
}

Rows all_of_size(Index n) {
  return rows_where(n, [](Index) { return true; });
}

constexpr Index kGroups = 14;

// Centred effects, each seen once with an error of 1, then their mean and their log sd.
double datum(Index j) { return 1 + 1.5 * std::sin(static_cast<double>(j * j)); }
double grouped(const Vector& x) {
  const double mean = x[kGroups];
  const double log_sd = x[kGroups + 1];
  double total = -(mean * mean + log_sd * log_sd) / 2 - kGroups * log_sd;
  for (Index j = 0; j < kGroups; ++j)
    total -= (std::pow(x[j] - datum(j), 2) + std::pow((x[j] - mean) / std::exp(log_sd), 2)) / 2;
  return total;
}

// The log of its integral over the effects and their mean.
double grouped_marginal(double log_sd) {
  const Matrix covariance =
      (1 + std::exp(2 * log_sd)) * Matrix::Identity(kGroups, kGroups).array() + 1;
  Vector y(kGroups);
  for (Index j = 0; j < kGroups; ++j) y[j] = datum(j);
  return ((kGroups + 1) * kLogTwoPi - log_sd * log_sd - log_determinant(covariance) -
          y.dot(invert(covariance) * y)) /
         2;
}

TEST_CASE("sparse regressions have the covariance of their precision matrix") {
  const Matrix precision = chain_precision(9);
  const Links links = links_in(precision);
  Vector across(size_of(links));
  for (Index k = 0; k < across.size(); ++k) across[k] = precision(links[k].first, links[k].second);
  const Leanings leanings = leanings_of(9, links);
  const Regressions law = *regressions_of(links, precision.diagonal(), across);
  const Matrix root = colour(leanings, law, Matrix::Identity(9, 9));
  CHECK(gram(root).isApprox(invert(precision), 1e-12));
  CHECK(whiten_gradients(leanings, law, Matrix::Identity(9, 9)).isApprox(root.transpose(), 1e-12));
  CHECK_FALSE(regressions_of(links, precision.diagonal() / 4, across));
}

TEST_CASE("a variable that is linked to all comes last, so that nothing fills in") {
  Links star;
  for (Index j = 1; j < 30; ++j) star.emplace_back(j, 0);
  CHECK(sparing_order(30, star).back() == 0);
}

TEST_CASE("radial interpolation follows a smooth function between scattered nodes") {
  const auto f = [](const Matrix& u) -> Matrix {
    return (0.4 * u.col(0)).array().exp() * u.col(1).array();
  };
  const Matrix nodes = 1.5 * random_matrix(60, 2, 1);
  const Radial fit = interpolate_radially(nodes, f(nodes), Vector::Ones(60));
  const Matrix others = 0.7 * random_matrix(50, 2, 2);
  CHECK((fit(nodes) - f(nodes)).cwiseAbs().maxCoeff() < 1e-4);
  CHECK((fit(others) - f(others)).cwiseAbs().maxCoeff() < 1e-2);
}

TEST_CASE("a reshaping rises, has its stated slope and can be undone, far into its tails") {
  Reshaping shape = Reshaping::plain(3);
  shape.coefficients << 0.2, 1.5, 0.1, 0.02, -1, 0.5, -0.4, 0, 0, 1, 0, -0.3;
  shape.keep_rising();
  const Matrix w = Vector::LinSpaced(57, -9, 9).replicate(1, 3);
  Matrix here = w;
  Matrix there = w.array() + 1e-7;
  Vector log_slope = Vector::Zero(57);
  Vector unused = log_slope;
  shape.apply(here, log_slope);
  shape.apply(there, unused);
  const Vector by_differences = ((there - here) / 1e-7).array().log().rowwise().sum();
  CHECK((log_slope - by_differences).cwiseAbs().maxCoeff() < 1e-4);
  shape.undo(here);
  CHECK((here - w).cwiseAbs().maxCoeff() < 1e-9);
}

TEST_CASE("the links and the curvature of a sparse density are found, at a sparse cost") {
  const bool has_gradient = GENERATE(false, true);
  constexpr Index kSize = 64;
  const Matrix precision = chain_precision(kSize);
  const Density f = [&](const Vector& x) { return -x.dot(precision * x) / 2; };
  Oracle oracle = oracle_for(f, has_gradient);
  const Vector point = random_matrix(kSize, 1, 3);
  const Vector scale = coordinate_scales(oracle, point, f(point));
  CHECK(scale.isApprox(precision.diagonal().cwiseSqrt().cwiseInverse(), 1e-6));

  const Index before = oracle.allowance();
  // Gradients by differences are too rough to show that an entry is 0.
  if (has_gradient) oracle.set_gradient([&](const Matrix& x) -> Matrix { return -x * precision; });
  Links links = *find_links(oracle, point, all_of_size(kSize), scale, 1);
  std::sort(links.begin(), links.end());
  CHECK(links == links_in(precision));
  CHECK(before - oracle.allowance() < (has_gradient ? kSize + 2 : kSize * kSize / 5));

  Differences differences(oracle, all_of_size(kSize), links);
  if (has_gradient) CHECK(differences.curvature_cost() <= 5);
  Differences::Site site{point, f(point), scale, GENERATE(false, true)};
  REQUIRE(differences.measure_slope(site));
  const Differences::Curvature curvature = *differences.curvature(site);
  CHECK(site.slope.isApprox(-precision * point, 1e-7));
  CHECK(curvature.diagonal.isApprox(precision.diagonal(), 1e-5));
  for (Index k = 0; k < size_of(links); ++k)
    CHECK(curvature.across[k] == Approx(precision(links[k].first, links[k].second)).margin(1e-4));
}

TEST_CASE("Laplace's approximation is exact for normal effects, deep into their funnel") {
  Oracle oracle = oracle_for(grouped, false);
  Links star;
  for (Index j = 0; j < kGroups; ++j) star.emplace_back(kGroups, j);
  Laplace laplace(oracle, {all_of_size(kGroups + 1), {kGroups + 1}}, star);
  Slice near{{}, Vector::Zero(kGroups + 1), {}, Vector::Ones(kGroups + 1)};
  for (const double log_sd : {2.0, 0.0, -3.0, -7.0}) {
    near = laplace.solve(Vector::Constant(1, log_sd), near);
    CHECK(near.log_mass + (kGroups + 1) * kLogTwoPi / 2 ==
          Approx(grouped_marginal(log_sd)).margin(1e-3));
  }
}

TEST_CASE("a variance is a hub, and no coordinate of a product or of a normal law is") {
  const auto hubs_of = [](const Density& f) {
    Oracle oracle = oracle_for(f, false);
    const Vector point = 0.5 * random_matrix(kGroups + 2, 1, 5);
    return find_hubs(oracle, {point, f(point), coordinate_scales(oracle, point, f(point))}, 1)
        .found;
  };
  CHECK(hubs_of(grouped) == Rows{kGroups + 1});
  CHECK(hubs_of([](const Vector& x) { return (x.array() - x.array().exp()).sum(); }).empty());
  CHECK(hubs_of([](const Vector& x) { return -x.dot(chain_precision(x.size()) * x); }).empty());
}

TEST_CASE("a bend along no single coordinate has no hubs") {
  const Index d = GENERATE(12, 20, 40);
  for (std::uint64_t key = 1; key <= 10; ++key) {
    const Matrix axes = spectrum(gram(random_matrix(d, d, key))).vectors;
    const Density f = [&](const Vector& x) {
      Vector y = cross(axes, x);
      y[1] = 2 * y[1] - y[0] * y[0];
      return -y.squaredNorm() / 2;
    };
    Oracle oracle = oracle_for(f, false);
    const Vector point = 0.5 * random_matrix(d, 1, key);
    const HubSearch search{point, f(point), coordinate_scales(oracle, point, f(point))};
    CHECK(find_hubs(oracle, search, key).found.empty());
  }
}

TEST_CASE("reshaping evens out the weights of many skewed variables") {
  const bool has_gradient = GENERATE(false, true);
  constexpr Index kSize = 30;
  const Density f = [](const Vector& x) { return 4 * (x.array() - x.array().exp()).sum(); };
  Oracle oracle = oracle_for(f, has_gradient);
  Laplace laplace(oracle, {all_of_size(kSize), {kSize}}, {});
  const Slice& slice =
      laplace.solve(Vector::Zero(1), {{}, Vector::Ones(kSize), {}, Vector::Ones(kSize)});
  // The third derivative is 1/2, so Laplace's log weights have a variance of 30 * 15 / 144 = 3.
  CHECK(fit_reshaping(oracle, laplace, slice, 1000000, 1).variance < 0.2);
}

TEST_CASE("a fitted hierarchy gives the exact marginal density, and survives saving") {
  constexpr Index kDim = kGroups + 2;
  Oracle oracle = oracle_for(grouped, false);
  HierarchyClues clues{Matrix::Zero(1, kDim)};
  clues.total = 100000;
  std::optional<FittedHierarchy> fitted = HierarchySearch(oracle, clues, 1).run(kInf);
  REQUIRE(fitted);
  CHECK(fitted->is_complete);
  const double log_volume = log_determinant(fitted->hierarchy.factor);
  const SpacePtr open =
      unconstrained_space(nullptr, Box::unbounded(kDim), Vector::Zero(kDim), Vector::Ones(kDim));
  const SpacePtr space = make_space(latent_space(open, fitted->hierarchy)->describe());

  const Matrix u = Vector::LinSpaced(13, -4, 2);
  const Matrix w = random_matrix(13, kDim - 1, 2).cwiseMin(2.5).cwiseMax(-2.5);
  Matrix x(13, kDim);
  Vector log_base(13);
  space->map_with(u, w, x, log_base);
  for (Index i = 0; i < 13; ++i) {
    CHECK(grouped(x.row(i)) + log_base[i] - log_volume ==
          Approx(grouped_marginal(x(i, kDim - 1))).margin(0.2));
  }
  Matrix back(13, 1);
  REQUIRE(space->invert(x, back));
  CHECK(back.isApprox(u, 1e-10));
  CHECK(space->passive_of(x, u).isApprox(w, 1e-8));
  CHECK_THROWS_AS(make_space(space->describe().set("latent", Vector::Constant(kDim - 1, 99))),
                  Error);
}

TEST_CASE("a whole run gets the evidence from a start or a sample, whatever the split") {
  constexpr Index kDim = kGroups + 2;
  double truth = -kInf;
  for (int k = -300; k < 200; ++k)
    truth = log_add(truth, grouped_marginal(k / 50.0) - std::log(50));
  const auto solved = [&](const Matrix& start, Index latent, Index n) {
    Record fields = Record().set("kind", "posterior").set("dim", kDim).set("start", start);
    fields.set("scatter", random_matrix(20, kDim, 1));
    if (latent > 0) fields.set("latent", Vector::LinSpaced(latent, 1, static_cast<double>(latent)));
    Run run({fields, std::make_shared<PointFunction>(grouped, false), nullptr},
            Record().set("seed", 1).set("n", n).set("keep_draws", 4000),
            method_maker(Record().set("name", "auto")), {});
    run.execute();
    const Record result = run.result();
    CHECK(std::abs(result["answer"]["value"].vector()[kDim] - truth) <
          5 * std::exp(result["answer"]["log_se"].vector()[kDim]));
    return result["state"]["draws"];
  };
  const Record draws = solved(Matrix::Zero(1, kDim), kGroups, 30000);
  const Vector chance = 1000 * normalised_weights(draws["log_weight"].vector());
  const Matrix sample = take_rows(draws["x"].matrix(), systematic_rows(chance.cwiseMin(1.0), 1));
  solved(sample, kGroups + 1, 10000);
  solved(sample, 0, 2000);
  solved(random_matrix(3, kDim, 2), kGroups + 1, 30000);
}

TEST_CASE("narrow sums give the same estimates and errors as whole ones") {
  const auto summed = [](bool is_narrow) {
    Moments all;
    for (int block = 0; block < 3; ++block) {
      Matrix rows = random_matrix(100, 9, block).array() + 1;
      rows.col(8) += rows.col(2);
      const Vector log_scale = weigh_terms(random_matrix(100, 1, 7 + block), rows.leftCols(7));
      all.merge(is_narrow ? Moments::narrow_of(rows, log_scale) : Moments::of(rows, log_scale));
    }
    return Moments::load(all.save());
  };
  const Moments narrow = summed(true);
  const Moments whole = summed(false);
  CHECK(narrow.scatter.cols() == 4);
  CHECK(narrow.terms_only().effective_sizes().isApprox(whole.effective_sizes(), 1e-12));
  const Estimate a = regression_estimate(narrow, component_controls(narrow));
  const Estimate b = regression_estimate(whole, component_controls(whole));
  CHECK(a.mean.isApprox(b.mean, 1e-12));
  CHECK(a.covariance.diagonal().isApprox(b.covariance.diagonal(), 1e-10));
  CHECK(a.covariance.col(0).isApprox(b.covariance.col(0), 1e-10));
}

}  // namespace
}  // namespace convexis
