#include "core/sample/fingerprint.h"

#include <array>
#include <cstring>

#include "core/random/source.h"

namespace convexis {

double fingerprint_of(const Matrix& points) {
  // Each step is one to one in its word. The chains are apart so that the processor overlaps them.
  std::array<std::uint64_t, 4> chains{};
  const auto absorb = [&](std::uint64_t& chain, Index at) {
    std::uint64_t word = 0;
    std::memcpy(&word, points.data() + at, sizeof word);
    chain = ((chain << 29 | chain >> 35) + word + 1) * 0x9E3779B97F4A7C15ULL;
  };
  Index at = 0;
  for (; at + 4 <= points.size(); at += 4) {
    absorb(chains[0], at);
    absorb(chains[1], at + 1);
    absorb(chains[2], at + 2);
    absorb(chains[3], at + 3);
  }
  for (; at < points.size(); ++at) absorb(chains[0], at);
  auto hash = static_cast<std::uint64_t>(points.rows());
  for (const std::uint64_t chain : chains) hash = child_key(hash, chain);
  return static_cast<double>(hash >> 11);
}

}  // namespace convexis
