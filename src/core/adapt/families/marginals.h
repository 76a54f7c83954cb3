// What it takes to adapt a law of one coordinate: its score and its Fisher information.
#pragma once

#include <string>
#include <vector>

#include "core/support/types.h"

namespace convexis::stagewise {

// Every function takes the law's own parameters p, in the order of `parameters`. Scores and
// information are in theta, which is p itself but for the two links that make it natural.
struct Marginal {
  enum class Range { kReal, kPositive, kLog, kLogit };
  struct Parameter {
    const char* name;
    Range range;
    // Another name that `free` may use, or the same one.
    const char* alias;
    bool free_by_default = true;
  };

  std::vector<Parameter> parameters;
  // In an exponential family the score is a function of the sufficient statistics t, a row for each
  // point. In the others there is no `statistics`, and t is x.
  Matrix (*statistics)(const Vector& x);
  Matrix (*score)(const Matrix& t, const Vector& p);
  Matrix (*information)(const Vector& p);
  // For a location and a scale: the mean and standard deviation at location 0 and scale 1.
  Eigen::Vector2d (*standard_moments)(const Vector& p) = nullptr;

  Matrix scores_at(const Vector& x, const Vector& p) const {
    return score(statistics != nullptr ? statistics(x) : Matrix(x), p);
  }
};

// Null for a family that is not one of these.
const Marginal* find_marginal(const std::string& family);

}  // namespace convexis::stagewise
