// Fits a Hierarchy to a log density: picks the latent parameters, finds the mass of the others, and
// gives the law of the former at every value of the latter.
#pragma once

#include <memory>

#include "core/adapt/auto/latent/clues.h"
#include "core/adapt/auto/latent/hubs.h"
#include "core/adapt/auto/latent/reshaping_fit.h"
#include "core/adapt/auto/search/ascent.h"

namespace convexis {

struct FittedHierarchy {
  Hierarchy hierarchy;
  // Of the marginal density of the parameters that are not latent, the heaviest first.
  std::vector<Mode> modes;
  // Of the log weights that the latent parameters alone would give, at the first mode.
  double variance;
  // False if the law of the latent parameters is known to miss some of the mass.
  bool is_complete;
};

class HierarchySearch {
 public:
  HierarchySearch(Oracle& oracle, HierarchyClues clues, std::uint64_t key)
      : oracle_(oracle), clues_(std::move(clues)), key_(key) {}

  // About what has_hubs() costs.
  Index look_cost() const;
  // Whether some parameters change the curvature in many others.
  bool has_hubs();
  // Whether the starts have proved to be a sample.
  bool has_sample() const { return clues_.is_sample; }
  // Nothing if the latent parameters have no single mode, if their log weights vary by more than
  // `most_variance`, or if a split that the user did not give misses a part of the sample. Where
  // nearly all of them interact, `most_if_dense` is a limit too.
  std::optional<FittedHierarchy> run(double most_variance, double most_if_dense = kInf);

 private:
  // One choice of the latent parameters, followed to the mode of the others.
  struct Attempt {
    std::unique_ptr<Laplace> laplace;
    bool is_dense = false;
    Mode mode = {};
    Reshaped reshaped = {{}, kInf};
  };

  bool find_probe();
  // Returns whether the start was far from the mass.
  bool start_nearer();
  const Hubs& hubs();
  Rows first_others();
  Attempt attempt(const Rows& others, const Vector& start);
  Attempt second_attempt(const Attempt& first);
  std::uint64_t next_key();

  Oracle& oracle_;
  HierarchyClues clues_;
  std::uint64_t key_;
  std::uint64_t keys_ = 0;
  Vector start_;
  HubSearch probe_ = {};
  std::optional<Hubs> hubs_;
};

}  // namespace convexis
