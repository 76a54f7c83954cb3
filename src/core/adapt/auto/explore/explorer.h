// A way of looking for where the target has mass.
#pragma once

#include <memory>

#include "core/adapt/auto/state/budget.h"
#include "core/adapt/auto/state/evaluator.h"

namespace convexis {

// An explorer decides from the knowledge whether it has anything to do, and adds what it finds to
// the findings. Nothing that it evaluates enters the estimate, so it needs no density of its own.
class Explorer {
 public:
  virtual ~Explorer() = default;
  // Called once, before any fit, in the order of make_explorers().
  virtual void explore(Knowledge& /*known*/, Evaluator& /*evaluator*/, Budget& /*budget*/) {}
  // Called after each round of draws.
  virtual void follow_up(Knowledge& /*known*/, Evaluator& /*evaluator*/, Budget& /*budget*/) {}
};

using ExplorerPtr = std::unique_ptr<Explorer>;
using Explorers = std::vector<ExplorerPtr>;

Explorers make_explorers(const Knowledge& known);

// 1 at each point where a law, which may be null, gives no great weight beside the average for an
// event of this mass, and 0 elsewhere.
Vector is_served_by(const LawPtr& law, double log_mass, const Knowledge& known,
                    const Matrix& points);
Vector is_served_by_guide(const Knowledge& known, const Matrix& points);

// In wide_draws.cpp. Draws from the nominal law; one wide stage; ever wider ones until there are
// hits; and stages at every scale for as long as there is nothing at all to go on.
ExplorerPtr plain_draws();
ExplorerPtr wide_look();
ExplorerPtr widening();
ExplorerPtr blind_draws();
// Whether the draws so far are too few hits to start from, and whether they show nothing at all.
bool lacks_hits(const Knowledge& known, const Budget& budget);
bool is_blind(const Knowledge& known);
// The points of the pool that are in the event.
Matrix hits_of(const Knowledge& known);
// Those of the points that lie beyond no plane among the findings. A half-space has laws of its
// own, and its hits would only mislead a search for the faces of a region beside it.
Matrix short_of_planes(const Findings& findings, Matrix points);
// Whether a search has found anything. The user's proposal may be wrong, and does not count.
bool has_lead(const Knowledge& known);

// In score_line.cpp. A tilt, and a plane, from the least-squares line of a score.
ExplorerPtr aimed_tilt();
ExplorerPtr trend(bool early);

// In regions.cpp. The design points of an event: a first search, which may start from misses, and
// one for all regions; by the score, and then by the indicator alone. They share what they find.
struct RegionExplorers {
  ExplorerPtr approach;
  ExplorerPtr by_score;
  ExplorerPtr blind_approach;
  ExplorerPtr by_indicator;
};
RegionExplorers region_explorers();

// In faces.cpp. A tilt for each face that is flat in the user's inputs. Its turn comes after the
// first search for design points, or else `early`.
ExplorerPtr faces(bool early);

// In corner.cpp. The nominal law cut down to the faces of a convex event, which are flat in the
// inputs.
ExplorerPtr corner();

// In ladder.cpp. A climb through easier events, where wide draws and design points fall short. It
// has an `early` turn, and a late one for an event that has no score or had no hits.
ExplorerPtr ladder(bool early);
// Whether the target is a rare event in many dimensions.
bool suits_ladder(const Knowledge& known);

// In island.cpp. The top of a score whose event is a small patch that planes cannot bound.
ExplorerPtr island();

// In peaks.cpp. The modes of an integrand: while draws show nothing, or from the best of them.
ExplorerPtr peaks(bool blind);

// In far_tails.cpp. The axes along which a function outgrows the tail of its law.
ExplorerPtr far_tails();

// In strays.cpp. Scouts from the hits that nothing found so far explains.
ExplorerPtr strays();

// In outline.cpp. The flat faces and smooth stretches of an event's edge, to a few digits.
ExplorerPtr outline();

// In ridges.cpp. A normal law at each high point of the searches' trail that the mixture misses.
ExplorerPtr ridges();

// In funnel.cpp. Laws from cross-sections, for a target that narrows along one direction.
ExplorerPtr funnel();

}  // namespace convexis
