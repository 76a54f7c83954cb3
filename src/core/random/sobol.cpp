#include "core/random/sobol.h"

#define BOOST_DISABLE_ASSERTS
#include <algorithm>
#include <array>
#include <boost/random/detail/sobol_table.hpp>
#include <vector>

namespace convexis {
namespace {

constexpr int kDigits = 32;
constexpr int kLowBits = 5;
constexpr std::ptrdiff_t kRun = 1 << kLowBits;

// A point is linear in the bits of its index, so a run of points is one table and one offset.
struct Coordinate {
  std::array<std::uint32_t, kDigits> directions;
  std::array<std::uint32_t, kRun> run;

  std::uint32_t point(std::uint32_t index) const {
    std::uint32_t digits = 0;
    for (int bit = 0; index != 0; ++bit, index >>= 1U) digits ^= directions[bit] * (index & 1U);
    return digits;
  }
};

std::uint32_t reverse_bits(std::uint32_t value, int bits) {
  std::uint32_t reversed = 0;
  for (int bit = 0; bit < bits; ++bit, value >>= 1U) reversed = (reversed << 1U) | (value & 1U);
  return reversed;
}

// Bratley and Fox's (1988) recurrence. In reversed digits their right shift is a left shift.
Coordinate make_coordinate(int index) {
  using Table = boost::random::detail::qrng_tables::sobol;
  Coordinate c{};
  const std::uint32_t polynomial = index == 0 ? 0 : Table::polynomial(index - 1);
  int degree = 0;
  while ((polynomial >> (degree + 1)) != 0) ++degree;
  for (int k = 0; k < kDigits; ++k) {
    if (index == 0) {
      c.directions[k] = 1U << k;
    } else if (k < degree) {
      c.directions[k] = reverse_bits(Table::minit(index - 1, k), k + 1);
    } else {
      c.directions[k] = c.directions[k - degree] << degree;
      for (int lag = 1; lag <= degree; ++lag) {
        c.directions[k] ^= c.directions[k - lag] * ((polynomial >> (degree - lag)) & 1U);
      }
    }
  }
  for (std::uint32_t i = 0; i < kRun; ++i) c.run[i] = c.point(i);
  return c;
}

const Coordinate& coordinate_table(int index) {
  static const std::vector<Coordinate> table = [] {
    std::vector<Coordinate> all(kSobolCoordinates);
    for (int j = 0; j < kSobolCoordinates; ++j) all[j] = make_coordinate(j);
    return all;
  }();
  return table[index];
}

}  // namespace

void sobol_digits(int coordinate, std::uint64_t first, std::ptrdiff_t n, std::uint32_t* out) {
  const Coordinate& c = coordinate_table(coordinate);
  auto skip = static_cast<std::ptrdiff_t>(first % kRun);
  auto start = static_cast<std::uint32_t>(first - skip);
  std::uint32_t offset = c.point(start);
  while (n > 0) {
    std::array<std::uint32_t, kRun> points;
    for (std::ptrdiff_t i = 0; i < kRun; ++i) points[i] = c.run[i] ^ offset;
    const std::ptrdiff_t taken = std::min(n, kRun - skip);
    out = std::copy_n(points.begin() + skip, taken, out);
    n -= taken;
    skip = 0;
    std::uint32_t changed = (start ^ (start + kRun)) >> kLowBits;
    for (int bit = kLowBits; changed != 0; ++bit, changed >>= 1U) offset ^= c.directions[bit];
    start += kRun;
  }
}

}  // namespace convexis
