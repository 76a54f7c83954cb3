#include <Rcpp.h>

#include <cstdint>
#include <cstring>

// Starts R's default generators afresh, as set.seed() does within with_own_stream(), but quickly
// enough to do for every point. The Mersenne Twister's state is filled by SplitMix64, and is read
// from its start, which saves the first pass over it.
// [[Rcpp::export(rng = false)]]
void core_reseed(double seed) {
  constexpr int kDefaultKinds = 10403;
  constexpr int kWords = 624;
  const Rcpp::Shield<SEXP> stream(Rf_allocVector(INTSXP, 2 + kWords));
  int* out = INTEGER(stream);
  out[0] = kDefaultKinds;
  // R would take a position of 0 for a damaged state.
  out[1] = 1;
  auto counter = static_cast<std::uint64_t>(seed) * 0xD1342543DE82EF95ULL;
  for (int at = 0; at < kWords; at += 2) {
    std::uint64_t word = counter += 0x9E3779B97F4A7C15ULL;
    word = (word ^ (word >> 30U)) * 0xBF58476D1CE4E5B9ULL;
    word = (word ^ (word >> 27U)) * 0x94D049BB133111EBULL;
    word ^= word >> 31U;
    std::memcpy(out + 2 + at, &word, sizeof word);
  }
  Rf_defineVar(R_SeedsSymbol, stream, R_GlobalEnv);
}
