// The default method: a warm-up that builds a proposal, then fresh draws from it.
#pragma once

#include "core/run/method.h"

namespace convexis {

std::unique_ptr<Method> make_auto_method(const Run& run, const Record& options,
                                         const Record& state);

}  // namespace convexis
