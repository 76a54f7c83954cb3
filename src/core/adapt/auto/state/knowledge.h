// What the warm-up knows of the target. Explorers add to it, and fitters read it.
#pragma once

#include "core/adapt/auto/frame/frame.h"
#include "core/adapt/auto/model/tilt_fit.h"
#include "core/adapt/auto/pool/blanks.h"
#include "core/laws/warp.h"

namespace convexis {

// A fit whose weights have a relative second moment below this is good as it is.
inline constexpr double kGoodFit = 1.15;
// One normal law has about this at a flat edge.
inline constexpr double kFairFit = 1.4;
// Up to this dimension a law that is far too wide or too narrow still lands on the target at times.
inline constexpr Index kFewDimensions = 10;
// With fewer coordinates, wide draws have weights that can be used.
inline constexpr Index kLeastForLadder = 8;
// A warp may yet explain a whole ridge, so it has these rounds before the ridge is traced.
inline constexpr Index kRoundsForWarps = 3;
// Only a tail like a low power has mass this far from its mode, in the frame's units.
inline constexpr double kPowerTailReach = 300;
// The change in the log of the volume over one standard deviation that makes a funnel.
inline constexpr double kSteepFlare = 2;

// What is known of a direction along which the target narrows without end.
struct Funnel {
  // A law for one stretch of it, in the coordinates of a warp of its own.
  struct Segment {
    EllipticalPtr law;
    WarpPtr warp;
    // Up to a constant that all segments share.
    double log_mass;
  };

  std::vector<Segment> segments;
  // Whether there is a neck, and mass in it beyond the last segment.
  bool is_open = false;
};

struct Knowledge {
  Knowledge(const Problem& asked, Question& as_question, Frame found_frame);

  Index dim() const { return frame.space->latent_dim(); }
  bool has_normal_base() const { return frame.base == Frame::Base::kNormal; }
  LawPtr base_law() const;
  // At the points of the pool.
  Vector log_target() const { return question.log_target(pool.values, pool.log_base); }
  Vector margins() const { return question.margins(pool.values, pool.log_base); }
  double pool_ess() const;
  Index hits() const { return question.hits(pool); }
  bool has_edges() const { return question.has_edges(pool); }
  // Whether the target is 0 too often for a regression on its log.
  bool has_many_zeros() const { return has_edges() || pool.has_left_out(kZerosAtEdges / 2); }
  // A target that only underflows to 0 seems to have edges too, but normal laws fit it well.
  bool has_jump() const {
    return has_edges() && (question.score() != nullptr || problem.discrete ||
                           findings.is_outlined() || second_moment > kGoodFit);
  }
  // Whether there are edges in standard normal space that normal laws follow poorly. A payoff that
  // rises gently from 0 has none, and gains more from Sobol points under one smooth law.
  bool has_hard_edges() const {
    return has_normal_base() && has_edges() &&
           (question.score() != nullptr || findings.guide || has_fitted_poorly);
  }
  // The best guess at the target's law, and its highest log density at an excused point.
  LawPtr reference() const { return fitted ? fitted : base_law(); }
  double log_excused() const {
    return excused.rows() == 0 ? -kInf : reference()->log_density_of(excused).maxCoeff();
  }

  const Problem& problem;
  Question& question;
  Frame frame;
  Tilter tilter;
  Pool pool;
  Findings findings;
  Funnel funnel;
  // The draws where the function had no value, and, if it has no score, all that came to 0.
  Blanks undefined;
  Blanks zeros;
  // In rows: points so far out that a lack of value beyond them is no error.
  Matrix excused;
  // The mixture that was last fitted to the pool, or null.
  LawPtr fitted;
  // The centres of its components, in rows.
  Matrix centres;
  // The estimated relative second moment of the weights under the last library.
  double second_moment = kInf;
  // Whether that has ever been above kFairFit.
  bool has_fitted_poorly = false;
  // The first draws of a score, hits or not.
  Draws first_draws;
  // Whether the nominal law itself reached the target, and whether it did so often.
  bool plain_has_hits = false;
  bool is_common = false;
  // Whether it hits an event so often that its draws alone would find every region that matters.
  bool is_frequent = false;
  // Whether the target has been seen to go on where the fitted mixture ended.
  bool has_ridges = false;
  // A score that is simulated has no gradient to follow.
  bool has_noisy_score = false;
  // Nor has one that is flat between its jumps.
  bool has_stepped_score = false;
  // Whether a search has converged on a smooth edge.
  bool has_smooth_edge = false;
  // Whether a tilt, or the first design points or faces, account for most of the hits.
  bool is_explained = false;
  // Whether a ladder has been tried.
  bool has_climbed = false;
  // The widest N(0, scale^2 I) that has been drawn from, and the widening that finds hits.
  double widest_scale = 1;
  double search_scale = 2;
  // Whether rounding or overflow costs the answer more digits than a lattice would resolve.
  bool loses_digits = false;
  // The log of the share of the answer that may lie further out than any draw.
  double log_out_of_reach = -kInf;
};

}  // namespace convexis
