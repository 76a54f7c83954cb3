// Kept apart from R's headers, whose names clash with those of windows.h.
#pragma once

namespace convexis {

// Keeps the shared library that holds this address loaded until the process ends. Returns false if
// no library holds it.
bool pin_library(const void* address);

}  // namespace convexis
