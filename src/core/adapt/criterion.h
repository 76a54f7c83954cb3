// How the variances of several outputs are traded against each other.
#pragma once

#include <string>

#include "core/solver/mixture_weights.h"
#include "core/support/record.h"

namespace convexis {

// Minimise the sum or the maximum over k of weights[k] Var_k, each variance being divided by the
// squared size of its answer if `relative`.
struct Criterion {
  Combine combine = Combine::kSum;
  Vector weights;
  bool relative = true;

  Criterion(const Record& record, Index outputs)
      : combine(record["combine"].text_or("sum") == "max" ? Combine::kMax : Combine::kSum),
        weights(record.has("weights") ? record["weights"].vector() : Vector::Ones(outputs)),
        relative(record["relative"].number_or(1) != 0) {
    if (weights.size() != outputs) {
      throw Error("There must be one weight for each of the " + std::to_string(outputs) +
                  " outputs, not " + std::to_string(weights.size()) + ".");
    }
  }
};

}  // namespace convexis
