// The randomness behind one group of draws.
#pragma once

#include <array>
#include <cstdint>

#include "core/support/types.h"

namespace convexis {

// The key of a child stream. Keys made from (seed, stage, block) are all the state there is.
std::uint64_t child_key(std::uint64_t parent, std::uint64_t index);

// Hands out one coordinate after another for the same points. A law that asks for its most
// important coordinate first gets the best of a Sobol sequence.
class Source {
 public:
  static Source independent(std::uint64_t key) { return {key, Kind::kIndependent, 0}; }
  // Points first, first + 1, ... of the Sobol sequence scrambled by `key`.
  static Source sobol(std::uint64_t key, Index first) { return {key, Kind::kSobol, first}; }
  // The same for the lattice sequence, shifted by `key`.
  static Source lattice(std::uint64_t key, Index first) { return {key, Kind::kLattice, first}; }

  // Makes the points come in pairs, the second a reflection of the first: u and 1 - u. The odd
  // part of an integrand then cancels exactly. Gamma draws are repeated, not reflected.
  Source& mirrored() {
    mirrored_ = true;
    return *this;
  }

  // Each column is the next coordinate.
  void uniform(MatrixSlot out);
  void normal(MatrixSlot out);
  // Logs of unit-rate gamma draws. Small whole and half shapes use coordinates; others use
  // rejection, and so are independent whatever the source.
  void log_gamma(double shape, VectorSlot out);

  // Independent of the coordinates.
  double next_uniform();
  std::uint64_t next_key() { return child_key(spare_key_, ++spare_keys_); }

 private:
  enum class Kind { kIndependent, kSobol, kLattice };

  Source(std::uint64_t key, Kind kind, Index first);

  void next_coordinate(Index first, Index n, double* out);
  void fill(VectorSlot out, bool reflect);

  std::uint64_t key_;
  bool mirrored_ = false;
  Kind kind_;
  Index first_;
  int coordinate_ = 0;
  std::uint64_t spare_key_;
  std::uint64_t spare_keys_ = 0;
  std::uint64_t used_ = 0;
  std::array<double, 32> buffer_{};
};

}  // namespace convexis
