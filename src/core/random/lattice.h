// A rank-1 lattice sequence with a random shift (Cranley and Patterson 1976).
//
// Its first 2^k points are a lattice. On a function that is smooth and periodic, the error falls
// faster than any power of their number.
#pragma once

#include <cstddef>
#include <cstdint>

namespace convexis {

inline constexpr int kLatticeCoordinates = 8;

// One coordinate of points first, ..., first + n - 1, within the open interval (0, 1). Each is
// uniform if `shift` is.
void lattice_points(int coordinate, std::uint64_t shift, std::uint64_t first, std::ptrdiff_t n,
                    double* out);

}  // namespace convexis
