// The search for an event's design points, as the budget and the draws so far allow.
#pragma once

#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/search/design_points.h"

namespace convexis {

// With fewer hits, any design point is taken to explain the event.
inline constexpr Index kLeastToExplain = 3;

// Whether the score stands still near this point and near one further in.
bool is_stepped(const Evaluator& evaluator, const Vector& point);

// Each search goes `by_score`, or by the indicator alone.
class RegionSearch {
 public:
  // Returns how many regions were new.
  Index seek(Knowledge& known, const Evaluator& evaluator, const Budget& budget, bool by_score);
  // A hit that lies in two regions shows only one of them, so fresh hits are tried until they show
  // nothing new.
  void seek_all(Knowledge& known, Evaluator& evaluator, Budget& budget, bool by_score);
  // In many dimensions a search is dear. This spends a few gradients to learn whether design points
  // suit the event, and says so in `known.is_explained`.
  void try_out(Knowledge& known, const Evaluator& evaluator, const Budget& budget, bool by_score);
  // Adds to a crowd of planes from the heaviest hits that lie beyond none of them.
  void fill_in(Knowledge& known, const Evaluator& evaluator, const Budget& budget);

  bool has_findings() const { return reported_ > 0; }

 private:
  struct Starts {
    explicit Starts(const Knowledge& known);

    Matrix points;
    // How many of them are hits.
    Index hits;
    // A low guess at the log of the event's probability.
    double log_known;
  };

  Index search(Oracle margin, const Starts& starts, bool by_score);
  // A climb follows the score outside the event, where a region with a steeper score never shows.
  // Inside, that region has the highest scores, so this searches from those.
  void seek_masked(Knowledge& known, const Evaluator& evaluator, Budget& budget);
  // The first steps of try_out() by the score. Returns whether they could afford to converge.
  bool try_score(Knowledge& known, const Starts& starts, const Evaluator& evaluator,
                 const Budget& budget);
  // Adds the points to the findings. Returns whether any were new there.
  bool report(Knowledge& known);

  DesignPoints points_;
  // How many points have become findings, and how far out the first one's region is.
  Index reported_ = 0;
  double depth_ = 0;
  bool has_tried_misses_ = false;
};

}  // namespace convexis
