// The default method's warm-up: from nothing but the problem to the design of the final draws.
#pragma once

#include <string>

#include "core/adapt/auto/design_points.h"
#include "core/adapt/auto/frame.h"
#include "core/adapt/auto/tilt_fit.h"
#include "core/estimate/answer.h"

namespace convexis {

class WarmUp {
 public:
  // `budget` covers the warm-up and the final draws. `answer` is kept up to date with the last
  // stage's own estimate.
  WarmUp(Run& run, const Record& criterion, Index budget, Answer& answer);

  // Runs the warm-up, and returns a stage that will use the rest of the budget.
  Stage design();

  // After design(): the reasons that the warm-up has to doubt the result.
  std::vector<std::string> alarms() const;
  // Whether the last stage had effective draws enough for its own error to be believed.
  bool last_stage_is_sound() const { return last_ess_ > 100; }
  const Vector& dual() const { return target_.dual(); }
  // A list of stage and proposal.
  Record history() const;

 private:
  Index spent() const;
  Index dim() const { return frame_.space->latent_dim(); }
  bool has_normal_base() const { return frame_.base == Frame::Base::kNormal; }
  // Up to here, fits to a score's or a density's values beat fits to the moments of the draws.
  bool has_small_budget() const { return budget_ <= 30000; }
  // A tilt reaches every region of a linear score, so a search need not run to its end.
  bool relies_on_tilt() const { return aimed_tilt_ && has_small_budget(); }
  LawPtr base_law() const;
  Stage blank_stage() const;
  // Draws a stage from a mixture of the laws, and adds it to the pool.
  void draw(const std::vector<LawPtr>& laws, const Vector& weights, Index n);
  Vector log_target() const { return target_.log_density(pool_.values, pool_.log_base); }
  double pool_ess() const;
  Index hits() const;

  // In survey.cpp: the first look, which may leave seeds in `components_`.
  void survey();
  void widen(double scale, Index n);
  // Tries the ways to reach an event that the first draws have seldom or never hit.
  void approach();

  // In search.cpp.
  // The region to be sampled is where the score reaches the goal, or where the function is not 0.
  // Returns how many regions were new.
  Index seek_design_points(bool by_score);
  void seek_all_regions(bool by_score);
  void seek_modes();
  // A score that is simulated has no gradient to follow.
  bool has_noisy_score();
  // For a score with no usable gradient, or whose event is an island that planes cannot bound.
  void follow_trend();
  void seek_island();
  // What a search may spend: its share of the warm-up, or on a small budget the `needed` at least.
  Index search_allowance(Index share, Index needed) const;
  Vector margins(const Matrix& values, const Vector& log_base) const;
  Surface margin_surface(Index allowance);

  // Rounds of proposing and drawing.
  void adapt();

  // In propose.cpp: one round of fitting, which returns the library to draw from next.
  Library propose(bool last);

  void update_components(const Sample& straight, int passes);
  void update_warp();
  bool can_regress() const;
  void regress();
  Matrix natural_coordinates() const;
  void found_components(Library& library);
  // Whether the target drops to 0 next to where it is large.
  bool has_edges() const;
  double share_at_edge_of_doubles() const;

  // In defend.cpp.
  Library defend() const;
  void guard_warp(Library& library) const;
  void guard_peak(Library& library) const;
  void lead_inwards(Library& library) const;

  // In final_design.cpp.
  Stage choose_design(const Library& library);
  double doubt() const;
  Index contest_cost() const;
  struct Design {
    std::vector<LawPtr> laws;
    Vector weights;
    bool mirrored;
  };
  Stage stage_for(const Design& design, Index n, Index replicates) const;
  double log_pilot_variance(const Design& design);
  Design run_contest(Design design);

  Run& run_;
  const Problem& problem_;
  Answer& answer_;
  Index first_evaluation_;
  Index budget_;
  // What the warm-up should spend, and what it may if it has not yet found the target.
  Index allowance_;
  Index limit_;
  Target target_;
  Frame frame_;
  TiltFitter tilt_;
  Pool pool_;
  // The first draws of a score, hits or not, and the tilt that they suggest if any.
  Draws first_draws_;
  LawPtr aimed_tilt_;
  // The components live in the coordinates that the warp, if there is one, has straightened.
  Components components_;
  WarpPtr warp_;
  Components before_warp_;
  bool is_regressed_ = false;
  // Places that a scout has been sent to.
  std::vector<Vector> scouted_;
  // The size of the pool when a warp was last fitted to its moments, and to its values.
  Index warp_pool_size_ = 0;
  Index regression_pool_size_ = 0;
  // Rounds in a row after which more draws promised little.
  int quiet_rounds_ = 0;
  Sample sample_;
  double last_ess_ = 0;
  // The widening of N(0, I) that finds hits.
  double search_scale_ = 2;
  // The estimated relative second moment of the weights under the last library.
  double second_moment_ = kInf;
  // Whether the nominal law itself reached the target.
  bool plain_has_hits_ = false;
  DesignPoints design_points_;
  bool missing_regions_ = false;
  Vector posterior_mean_;
  std::vector<std::pair<Index, LawPtr>> history_;
};

}  // namespace convexis
