// The convex set Theta that the parameters are kept in, and the two ways of stepping within it.
#pragma once

#include "core/adapt/families/family.h"

namespace convexis::stagewise {

// A box for each vector, floors for each simplex, and a range for the eigenvalues of each matrix.
class Domain {
 public:
  // `lower` and `upper` are as setting_for() reads them.
  Domain(const Family& family, const Record& lower, const Record& upper);

  // The nearest point of the set.
  Vector project(Vector theta) const;
  // Mirror descent's image of theta - step: entropic on a simplex, through the matrix exponential
  // for a matrix and through exp() for a positive number, and Euclidean for the rest.
  Vector mirror(Vector theta, const Vector& step) const;
  // The member itself if it is null or inside, and otherwise its projection.
  FamilyPtr confine(const FamilyPtr& member) const;

 private:
  struct Part {
    ParameterBlock block;
    Index first;
    Vector lower;
    Vector upper;
  };
  std::vector<Part> parts_;
  bool bounded_;
};

// The nearest point to v that sums to 1 and is nowhere below the floor.
Vector project_simplex(const Vector& v, const Vector& floor);
// The point in proportion to weights * exp(-step), except where the floor holds it up.
Vector entropic_step(const Vector& weights, const Vector& step, const Vector& floor);

// Throws Error if `name` is a list with an entry for something that is not a free parameter.
void check_parameter_names(const Family& family, const Record& setting, const char* name);

}  // namespace convexis::stagewise
