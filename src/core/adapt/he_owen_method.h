// He and Owen (2014): pilot samples choose a mixture's weights, and a last sample estimates.
#pragma once

#include "core/run/method.h"

namespace convexis {

std::unique_ptr<Method> make_he_owen_method(const Run& run, const Record& options,
                                            const Record& state);

}  // namespace convexis
