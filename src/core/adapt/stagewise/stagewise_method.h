// The published methods: any family, objective and optimiser, run stage by stage.
#pragma once

#include "core/run/method.h"

namespace convexis {

std::unique_ptr<Method> make_stagewise_method(const Run& run, const Record& options,
                                              const Record& state);

}  // namespace convexis
