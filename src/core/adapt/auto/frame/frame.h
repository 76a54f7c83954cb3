// Step one of the default method: coordinates in which the target is not far from N(0, I).
#pragma once

#include <optional>

#include "core/adapt/auto/frame/findings.h"
#include "core/adapt/auto/question/question.h"

namespace convexis {

class Run;

struct Frame {
  enum class Base {
    // The measure is the standard normal law: a standardised nominal law, or a finite box.
    kNormal,
    // The target has been whitened at its mode: a posterior, or an integral with an infinite bound.
    kWhitened,
    // A custom nominal law, shifted and scaled.
    kCustom,
    // No normal law can stand in for the nominal one, so only the anchors are mixed.
    kAnchorsOnly
  };

  // `natural`, or the identity.
  Matrix natural_coordinates() const;

  Base base;
  SpacePtr space;
  // The nominal law first if it is not N(0, I), or a law fitted to the user's sample; and any
  // others that must stay in the library.
  std::vector<LawPtr> anchors = {};
  // What is known of the target before any draw.
  Findings findings = {};
  // Column j gives the user's coordinate j as a function of u. Empty for the identity.
  Matrix natural = {};
  // The relative second moment of the weights that the space's passive coordinates give, which no
  // proposal can lessen.
  double passive_moment = 1;
  // Whether those coordinates are known to miss a part of the mass.
  bool misses_mass = false;
  // If not null, the proposal of the estimate. The warm-up then only checks it.
  MixturePtr final_law = nullptr;
  // Whether a surrogate stands in for the function, whose fine detail is then not worth following.
  bool is_rehearsed = false;
};

Frame nominal_frame(Run& run);
// Spends at most half of the budget. That rises to two thirds if an integrand is 0 nearly
// everywhere, and to four fifths if a posterior was tried as a hierarchy in vain.
Frame volume_frame(Run& run, const Question& question, Index budget);

// The u of each x that has one.
Matrix inverse_image(const Space& space, const Matrix& x);
// A few thousand draws, which cost no evaluation.
Matrix draws_of(Run& run, const Law& law);
// Draws from each part of the user's proposal. A light part gets as many as a heavy one.
std::vector<Matrix> proposal_draws(Run& run);
// Adds a finding for each cluster of points x that the user gave as a guess at the target.
Components add_clusters(Run& run, const Matrix& x, Frame& frame);
// The median of each coordinate, and a factor with their interquartile scales and the correlations
// of the values cut off at 3 of those scales: tails of any weight leave them finite.
std::optional<Mode> robust_moments(Matrix x);

// The target's log density over a space, as an oracle that leaves its points on the trail.
Oracle target_oracle(Run& run, const Question& question, const SpacePtr& space, Index allowance,
                     Trail& trail);
// Points at every scale around the point of the box that is nearest to 0, in the space's own
// coordinates, with the log of the volume that each one stands for.
std::pair<Matrix, Vector> multiscale_probes(const Box& box, const Space& space, Index n,
                                            std::uint64_t key);

}  // namespace convexis
