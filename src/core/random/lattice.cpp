#include "core/random/lattice.h"

#include <array>

namespace convexis {
namespace {

// From tools/lattice.R. It is chosen for 2^8 to 2^16 points.
constexpr std::array<std::uint64_t, kLatticeCoordinates> kGenerator = {1,     25459, 2285,  35627,
                                                                       28059, 10943, 52817, 35853};

constexpr std::uint64_t kHalf = std::uint64_t{1} << 63U;

// Adds 1 to a number whose bits are in reverse.
std::uint64_t next_reversed(std::uint64_t reversed) {
  std::uint64_t bit = kHalf;
  for (; (reversed & bit) != 0; bit >>= 1U) reversed ^= bit;
  return reversed | bit;
}

}  // namespace

// Fractions have 64 binary digits, so that arithmetic modulo 1 is exact.
void lattice_points(int coordinate, std::uint64_t shift, std::uint64_t first, std::ptrdiff_t n,
                    double* out) {
  std::uint64_t reversed = 0;
  for (std::uint64_t bit = kHalf; first != 0; first >>= 1U, bit >>= 1U)
    reversed |= bit * (first & 1U);
  for (std::ptrdiff_t i = 0; i < n; ++i, reversed = next_reversed(reversed)) {
    const std::uint64_t digits = reversed * kGenerator[coordinate] + shift;
    out[i] = (static_cast<double>(static_cast<std::int64_t>(digits >> 12U)) + 0.5) * 0x1p-52;
  }
}

}  // namespace convexis
