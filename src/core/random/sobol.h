// The Sobol sequence, with Joe and Kuo's (2008) direction numbers from Boost.
#pragma once

#include <cstddef>
#include <cstdint>

namespace convexis {

inline constexpr int kSobolCoordinates = 1024;

// One coordinate of points first, ..., first + n - 1, with the leading digit in bit 0.
// The sequence repeats after 2^32 points.
void sobol_digits(int coordinate, std::uint64_t first, std::ptrdiff_t n, std::uint32_t* out);

}  // namespace convexis
