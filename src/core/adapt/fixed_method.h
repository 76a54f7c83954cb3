// Importance sampling from one proposal, and plain Monte Carlo as its simplest case.
#pragma once

#include "core/run/method.h"

namespace convexis {

std::unique_ptr<Method> make_fixed_method(const Run& run, const Record& state);

}  // namespace convexis
