// How several outputs make one size for a proposal to follow.
#pragma once

#include "core/adapt/criterion.h"

namespace convexis {

// Output k counts as unit[k] (f_k - offset[k]).
struct Outputs {
  Outputs(const Record& record, Index count);

  // Each output's distance from its offset.
  Matrix centred(const Matrix& values) const;
  Vector size(const Matrix& values) const;
  // The same, with more emphasis on the outputs that are worst served.
  Vector emphasised_size(const Matrix& values) const;
  // The log of sqrt(1 + size^2), for a target that must serve the constant 1 as well.
  Vector log_size_with_one(const Matrix& values) const;
  // Each output's part of the size, with rows of about unit length.
  Matrix directions(const Matrix& values) const;

  Criterion criterion;
  Vector offset;
  Vector unit;
  // The weight that a minimax solve gave to each output.
  Vector dual;
};

// The length of each row, without overflow.
Vector row_lengths(const Matrix& x);

}  // namespace convexis
