// The default method's searches for modes.
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/search/mode_search.h"
#include "core/random/source.h"
#include "core/support/linalg.h"
#include "oracles.h"
#include "random_matrix.h"

namespace convexis {
namespace {

struct Searched {
  ModeSet modes{true};
  bool is_complete = false;

  Index separate() const {
    return std::count_if(modes.all().begin(), modes.all().end(),
                         [](const KnownMode& known) { return known.is_separate; });
  }
};

Searched search_from(const Vector& start, Oracle oracle, Index patience, std::uint64_t key) {
  const Index d = start.size();
  Searched out;
  out.modes.climb_from(oracle, {start, 0.3 * Matrix::Identity(d, d), oracle.at(start)}, 0, true);
  out.is_complete = search_modes(oracle, {patience, Vector::Zero(d)}, key, out.modes);
  return out;
}

// Nine peaks, 2 pi apart.
double ripples(const Vector& v) {
  return std::abs(v[0]) < 9 * kPi ? 4 * std::cos(v[0]) - v[0] * v[0] / 400 : -kInf;
}

}  // namespace

TEST_CASE("A climb finds the mode and the curvature of a badly scaled normal law") {
  const auto log_density = [](const Vector& v) {
    const double across = (v[0] - 1e4 * v[1] - 3e4) / 0.1;
    return -across * across / 2 - (v[1] - 2) * (v[1] - 2) / 2 - 1e5;
  };
  Oracle oracle = oracle_of(log_density, 2000);
  const Vector start = Vector::Zero(2);
  const Mode mode =
      climb(oracle, {start, Matrix::Identity(2, 2), log_density(start), -kInf}, 0, true);
  CHECK(mode.log_density == Approx(-1e5).epsilon(0).margin(1e-4));
  CHECK(mode.log_mass - mode.log_density == Approx(std::log(0.1)).margin(1e-3));
}

TEST_CASE("A drift finds the mode of a payoff times the normal density in a few gradients") {
  const Index d = 50;
  const Vector way = Vector::LinSpaced(d, 1, 3).normalized();
  Oracle oracle = oracle_of(
      [&](const Vector& u) {
        return std::log(std::max(way.dot(u) - 3, 0.0)) - u.squaredNorm() / 2;
      },
      4 * d);
  const Vector noise = 2 * random_matrix(d, 1, 4);
  const Mode mode = drift(oracle, noise + (5 - way.dot(noise)) * way);
  // The mode t way has t (t - 3) = 1.
  CHECK((mode.centre - (3 + std::sqrt(13.0)) / 2 * way).norm() < 0.3);
}

TEST_CASE("A climb sees through noise") {
  Source source = Source::independent(GENERATE(1, 2, 3));
  const auto log_density = [&](const Vector& v) {
    return -(std::pow((v[0] - 5) / 0.01, 2) + std::pow(v[1] - v[0], 2)) / 2 + source.next_uniform();
  };
  Oracle oracle = oracle_of(log_density, 1000);
  const Vector start = Vector::Zero(2);
  oracle.measure_noise(start);
  const Mode mode =
      climb(oracle, {start, Matrix::Identity(2, 2), log_density(start), -kInf}, 0, true);
  CHECK(std::abs(mode.centre[0] - 5) < 0.01);
  CHECK(std::abs(mode.centre[1] - 5) < 1);
  CHECK(log_determinant(mode.factor) == Approx(std::log(0.01)).margin(0.3));
}

TEST_CASE("Modes behind valleys are found, however many there are") {
  const Searched found =
      search_from(Vector::Constant(1, 0.4), oracle_of(ripples, 50000), 2000, GENERATE(1, 2, 3));
  CHECK(found.separate() == 9);
  CHECK(found.is_complete);
}

TEST_CASE("A search that is stopped while modes are turning up says so") {
  const auto egg_box = [](const Vector& v) { return 4 * v.array().cos().sum(); };
  const Searched found =
      search_from(Vector::Constant(2, 0.4), oracle_of(egg_box, 3000), 1000, GENERATE(1, 2, 3));
  CHECK(found.separate() > 3);
  CHECK_FALSE(found.is_complete);
}

TEST_CASE("A second mode is found in any direction, with its mass") {
  const std::uint64_t key = GENERATE(1, 2, 3, 4);
  const Vector first = 20 * random_matrix(6, 1, key);
  const Vector second = first + 15 * random_matrix(6, 1, key + 10).normalized();
  const auto log_density = [&](const Vector& v) {
    return std::max(-(v - first).squaredNorm() / 2, -(v - second).squaredNorm() / 2 - 1);
  };
  const Searched found = search_from(first.array() + 1, oracle_of(log_density, 20000), 2000, key);
  REQUIRE(found.modes.all().size() == 2);
  const Mode& other = found.modes.all()[1].mode;
  CHECK((other.centre - second).norm() < 0.01);
  CHECK(other.log_mass - found.modes.heaviest().mode.log_mass == Approx(-1).margin(0.01));
}

TEST_CASE("A narrow mode is found among the heavy tails of wider ones") {
  const std::uint64_t key = GENERATE(range(1, 9));
  const Matrix centres = 8 * random_matrix(5, 3, key);
  const auto log_density = [&](const Vector& v) {
    double highest = -kInf;
    for (Index k = 0; k < 3; ++k) {
      const double scale = 1 - 0.3 * static_cast<double>(k);
      const double distance = ((v - centres.col(k)) / scale).squaredNorm();
      highest = std::max(highest, -5 * std::log(scale) - 6 * std::log1p(distance / 7));
    }
    return highest;
  };
  const Searched found =
      search_from(centres.col(0).array() + 1, oracle_of(log_density, 40000), 4000, key);
  CHECK(found.separate() == 3);
}

TEST_CASE("The search reaches as far in one dimension as in several") {
  const Index d = GENERATE(1, 2, 4);
  const auto log_density = [](const Vector& v) {
    const double across = v.squaredNorm() - v[0] * v[0];
    return -(across + std::min(v[0] * v[0], std::pow(v[0] - 60, 2))) / 2;
  };
  const Searched found = search_from(Vector::Ones(d), oracle_of(log_density, 20000), 2000, 1);
  CHECK(found.separate() == 2);
}

TEST_CASE("The points of a level ridge are one mode") {
  const auto ring = [](const Vector& v) { return -50 * std::pow(v.norm() - 3, 2); };
  const Searched found = search_from(Vector::Ones(2), oracle_of(ring, 20000), 2000, GENERATE(1, 2));
  CHECK(found.separate() == 1);
}

}  // namespace convexis
