// The methods by name.
#pragma once

#include "core/run/method.h"

namespace convexis {

// `given` holds the fields of an R method object.
MethodMaker method_maker(Record given);

}  // namespace convexis
