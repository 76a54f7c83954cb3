// Many thresholds or quantiles of one score. A proposal for one tail also serves the tails within
// it that are not much rarer, so only some of them, the rungs, get a warm-up: the two ends, and
// then the middle of the widest gap for as long as one is too wide. Bridges, which cost no
// evaluation, serve what lies between them.
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/parts/plan.h"
#include "core/support/linalg.h"
#include "core/support/special.h"

namespace convexis {
namespace {

// In the log of the odds. A tail 20 times rarer than a rung's still has a twentieth of its draws.
constexpr double kWidestGap = 3;
// One that is 10,000 times rarer has next to none, and needs a bridge.
constexpr double kUnbridgedGap = 9.2;
// Halving leaves gaps between a half and the whole of the widest.
constexpr double kRungsPerGap = 1.5;
constexpr Index kMostRungs = 32;
// The rarest tail is searched from nothing, and the others start from its draws.
constexpr double kTopShare = 0.35;
constexpr double kTopReach = 0.6;
constexpr double kBottomShare = 0.12;

// A bridge over the widest gap has this weight beside a perfectly fitted rung. It follows at most
// so many components, of at least this mass, and is no thinner than a tail one deviation out.
constexpr double kBridgeWeight = 1;
constexpr Index kMostBridged = 16;
constexpr double kLeastBridgedMass = 0.01;
constexpr double kThinnestBridge = 0.45;
// Regions that a rung borrows count for as much as a fair fit of its own would.
constexpr double kBorrowedWeight = 1.5;

// The least budget with which a rung can find a design point and try it.
double least_rung_budget(Index dim) { return 100 + 5 * static_cast<double>(dim); }

// How many standard deviations out a half-space of the part's probability would lie.
double depth_of(const WarmUpPart& part) {
  return part.log_mass > -kInf && part.log_mass < std::log(0.5)
             ? normal_upper_quantile(part.log_mass)
             : 0;
}

// For each of a part's heavier components, a normal law on the ray through its centre, along the
// stretch where tails between the two depths would have theirs. Null if the part has none.
MixturePtr drawn_back(const WarmUpPart& part, double near, double far) {
  const double own = depth_of(part);
  if (!(own > near)) return nullptr;
  std::vector<LawPtr> laws;
  std::vector<double> weights;
  for (const Index k : largest_rows(part.masses, kMostBridged)) {
    const Vector centre = part.centres.row(k);
    const double length = centre.norm() * (far - near) / own;
    if (!(centre.norm() > 0) || part.masses[k] < kLeastBridgedMass) continue;
    const auto shape =
        std::make_shared<Shape>(Vector::Ones(centre.size()), Matrix(centre.normalized()),
                                Vector::Constant(1, std::max(length / 3, kThinnestBridge)));
    laws.push_back(std::make_shared<Elliptical>(centre * ((near + far) / (2 * own)), shape));
    weights.push_back(part.masses[k]);
  }
  return laws.empty() ? nullptr : std::make_shared<Mixture>(laws, Record(weights).vector());
}

bool is_about_regions(const Alarm& doubt) { return doubt.first == "unsettled:regions"; }

// A middle rung may run out of evaluations before it has found all the regions that the two ends
// have. It then gets those of the top, at its own depth. Null if it needs none, or cannot have
// them.
MixturePtr borrowed_regions(const std::vector<WarmUpPart>& parts, Index k) {
  const auto is_incomplete = [&](Index j) {
    const std::vector<Alarm>& doubts = parts[j].result.doubts;
    return std::any_of(doubts.begin(), doubts.end(), is_about_regions);
  };
  if (k < 2 || !is_incomplete(k) || is_incomplete(0) || is_incomplete(1) || parts[k].is_centred)
    return nullptr;
  return drawn_back(parts[0], depth_of(parts[k]), depth_of(parts[k]));
}

class Curve final : public Plan {
 public:
  Curve(const Problem& problem, Vector offsets, const Archive& archive, Index total)
      : problem_(problem),
        is_tail_(problem.kind == Problem::Kind::kTail),
        offsets_(std::move(offsets)),
        archive_(archive),
        heights_(is_tail_ ? problem.thresholds : Vector(-problem.probabilities)),
        least_share_(std::max(least_rung_budget(problem.dim()) / static_cast<double>(total),
                              (1 - kTopShare - kBottomShare) / (kMostRungs - 2))) {
    for (const Index event : largest_rows(heights_, heights_.size())) {
      if (steps_.empty() || heights_[event] < heights_[steps_.back()]) steps_.push_back(event);
    }
  }

  std::optional<Order> next(const std::vector<WarmUpPart>& done) override {
    const Index count = size_of(steps_);
    const auto others = static_cast<double>(count - 1);
    if (done.empty()) {
      const double share = std::max(kTopShare, 1 / (1 + others));
      return order(steps_.front(), share, std::max(kTopReach, share), {});
    }
    if (done.size() == 1 && count > 1) {
      const double share = std::max(kBottomShare, unassigned_ / others);
      return order(steps_.back(), share, share / unassigned_, {steps_.front()});
    }
    const std::vector<Gap> gaps = gaps_between(done);
    double wanted = 0;
    for (const Gap& gap : gaps) {
      if (gap.width <= kWidestGap) continue;
      wanted += std::min(static_cast<double>(gap.inside.size()),
                         std::ceil(kRungsPerGap * gap.width / kWidestGap) - 1);
    }
    // A last rung may make do with half of the least share.
    const double rungs = std::min(wanted, std::round(unassigned_ / least_share_));
    if (rungs < 1) return std::nullopt;
    const Gap& widest = *std::max_element(
        gaps.begin(), gaps.end(), [](const Gap& a, const Gap& b) { return a.width < b.width; });
    // Halving may call for more rungs than were foreseen, so a share is kept back for one.
    const auto open = static_cast<double>(count - size_of(done));
    const bool keeps_back = open > rungs && unassigned_ / (rungs + 1) >= least_share_;
    const double sharers = rungs + (keeps_back ? 1 : 0);
    return order(next_rung(widest, done), unassigned_ / sharers, 1 / sharers,
                 {done[widest.upper].event, done[widest.lower].event});
  }

  std::vector<Duty> duties(const std::vector<WarmUpPart>& parts) const override {
    std::vector<Duty> out(parts.size());
    for (Index k = 0; k < size_of(parts); ++k) add_entries(parts[k].event, out[k].entries);
    for (const Gap& gap : gaps_between(parts)) {
      for (const Index event : gap.inside) {
        add_entries(event, out[gap.upper].entries);
        add_entries(event, out[gap.lower].entries);
      }
    }
    return out;
  }

  // A rung whose tail lies within the gap's is drawn back across it. If the two rungs sample
  // opposite tails, each is drawn back to the bulk of the nominal law, which lies between them.
  std::vector<Contribution> bridges(const std::vector<WarmUpPart>& parts,
                                    const LawPtr& nominal) const override {
    std::vector<Contribution> out;
    for (const Gap& gap : gaps_between(parts)) {
      const WarmUpPart& upper = parts[gap.upper];
      const WarmUpPart& lower = parts[gap.lower];
      const auto add = [&](const WarmUpPart& far, double near_depth, double width) {
        const double weight = std::min(width / kWidestGap, static_cast<double>(gap.inside.size()));
        if (MixturePtr law = weight > 0 ? drawn_back(far, near_depth, depth_of(far)) : nullptr)
          out.push_back({std::move(law), kBridgeWeight * weight});
      };
      if (upper.is_centred == lower.is_centred) {
        add(upper.is_centred ? lower : upper, depth_of(upper.is_centred ? upper : lower),
            gap.width);
        continue;
      }
      out.push_back({as_mixture(nominal), 1});
      for (const WarmUpPart* far : {&upper, &lower})
        add(*far, 0, std::min(gap.width, std::abs(log_odds(*far))));
    }
    for (Index k = 0; k < size_of(parts); ++k) {
      if (MixturePtr law = borrowed_regions(parts, k))
        out.push_back({std::move(law), kBorrowedWeight});
    }
    return out;
  }

  void complete(std::vector<WarmUpPart>& parts, WarmUpResult& whole) const override {
    for (Index k = 0; k < size_of(parts); ++k) {
      std::vector<Alarm>& doubts = parts[k].result.doubts;
      if (borrowed_regions(parts, k))
        doubts.erase(std::remove_if(doubts.begin(), doubts.end(), is_about_regions), doubts.end());
    }
    // Of the two rungs around an event, the later has seen the draws of both.
    std::vector<Index> witness(heights_.size());
    const auto assign = [&](Index event, Index part) {
      for (const Index same : ties_of(event)) witness[same] = part;
    };
    for (Index k = 0; k < size_of(parts); ++k) assign(parts[k].event, k);
    for (const Gap& gap : gaps_between(parts)) {
      const bool has_bridges = parts[gap.upper].masses.size() + parts[gap.lower].masses.size() > 0;
      Rows unserved;
      for (const Index event : gap.inside) {
        assign(event, std::max(gap.upper, gap.lower));
        if (gap.width > kUnbridgedGap && !has_bridges && is_reached(event))
          add_entries(event, unserved);
      }
      for (const Index entry : unserved) whole.doubts.emplace_back("unsettled:levels", entry);
    }
    whole.stage.terms = is_tail_ ? Terms{offsets_, {}} : thresholds_from(parts, witness);
    gather_losses(parts, witness, whole);

    const WarmUpPart* rarest = nullptr;
    for (const WarmUpPart& part : parts) {
      if (part.log_mass > -kInf &&
          (rarest == nullptr || heights_[part.event] > heights_[rarest->event]))
        rarest = &part;
    }
    if (rarest == nullptr) return;
    whole.landmarks = rarest->result.landmarks;
    whole.stage.partition = rarest->result.stage.partition;
    whole.stage.shared_term = term_of(rarest->event, whole.stage.terms);
  }

 private:
  // The steps between two neighbouring rungs, from the top down.
  struct Gap {
    // Places in the list of parts.
    Index upper;
    Index lower;
    Rows inside;
    // In the log of the odds.
    double width;
  };

  Order order(Index event, double share, double reach, Rows ancestors) {
    unassigned_ -= share;
    // Only the regions of the rarest event that is hit are reported.
    const bool may_be_rarest = std::none_of(steps_.begin(), steps_.end(), [&](Index other) {
      return heights_[other] > heights_[event] && is_reached(other);
    });
    return {event, share, std::min(reach, 1.0), may_be_rarest ? 1.0 : 0.0, std::move(ancestors),
            true};
  }

  // A quantile's target is its whole tail, however common.
  double log_odds(const WarmUpPart& part) const {
    if (!is_tail_) return std::log(problem_.probabilities[part.event]);
    const double log_mass = std::min(part.log_mass, std::log(0.5));
    return (part.is_centred ? -1 : 1) * (log_mass - std::log1p(-std::exp(log_mass)));
  }

  // Whether draws have fallen on both sides of it.
  bool is_reached(Index event) const {
    return !is_tail_ ||
           (heights_[event] > archive_.least() && heights_[event] <= archive_.greatest());
  }

  std::vector<Gap> gaps_between(const std::vector<WarmUpPart>& parts) const {
    std::vector<Gap> out;
    Index upper = 0;
    Rows inside;
    for (const Index event : steps_) {
      const Index lower = std::find_if(parts.begin(), parts.end(),
                                       [&](const WarmUpPart& p) { return p.event == event; }) -
                          parts.begin();
      if (lower == size_of(parts)) {
        inside.push_back(event);
        continue;
      }
      if (!inside.empty()) {
        const double width = std::abs(log_odds(parts[lower]) - log_odds(parts[upper]));
        const bool is_open =
            std::any_of(inside.begin(), inside.end(), [this](Index e) { return is_reached(e); });
        out.push_back({upper, lower, std::exchange(inside, {}), is_open && width > 0 ? width : 0});
      }
      upper = lower;
    }
    return out;
  }

  // Beside a rung that was never hit, the furthest step that was.
  Index next_rung(const Gap& gap, const std::vector<WarmUpPart>& parts) const {
    Rows open = gap.inside;
    open.erase(std::remove_if(open.begin(), open.end(), [this](Index e) { return !is_reached(e); }),
               open.end());
    if (!is_reached(parts[gap.upper].event)) return open.front();
    if (!is_reached(parts[gap.lower].event)) return open.back();
    return open[open.size() / 2];
  }

  Rows ties_of(Index event) const {
    return rows_where(heights_.size(), [&](Index k) { return heights_[k] == heights_[event]; });
  }

  void add_entries(Index event, Rows& entries) const {
    for (const Index same : ties_of(event)) {
      entries.push_back(same);
      if (!is_tail_) entries.push_back(heights_.size() + same);
    }
  }

  Index term_of(Index event, const Terms& terms) const {
    return is_tail_ ? event : (terms.thresholds.array() < terms.offset[event]).count();
  }

  Terms thresholds_from(const std::vector<WarmUpPart>& parts,
                        const std::vector<Index>& witness) const {
    std::vector<const ScoreSample*> samples;
    for (const Index k : witness) {
      if (parts[k].sample.score.size() == 0) return {};
      samples.push_back(&parts[k].sample);
    }
    return quantile_terms(samples, problem_.probabilities);
  }

  // A rung's audit covers every event of a tail, but for a quantile only terms of its own.
  void gather_losses(const std::vector<WarmUpPart>& parts, const std::vector<Index>& witness,
                     WarmUpResult& whole) const {
    const Terms& terms = whole.stage.terms;
    const Index count = terms.thresholds.size();
    for (Index event = 0; event < terms.offset.size(); ++event) {
      const WarmUpPart& part = parts[witness[event]];
      const Vector& own = part.result.log_lost;
      if (own.size() == 0) continue;
      if (whole.log_lost.size() == 0) whole.log_lost.setConstant(count + heights_.size(), -kInf);
      if (is_tail_) {
        if (offsets_[event] == offsets_[part.event]) whole.log_lost[event] = own[event];
        continue;
      }
      whole.log_lost[count + event] = own[own.size() - 1];
      // What lies beyond the highest threshold is lost to all of them.
      whole.log_lost.head(count) = whole.log_lost.head(count).cwiseMax(own[own.size() - 2]);
    }
  }

  const Problem& problem_;
  bool is_tail_;
  Vector offsets_;
  const Archive& archive_;
  // For each event, a number that rises as it becomes rarer.
  Vector heights_;
  // One event for each different height, from the top down.
  Rows steps_;
  double least_share_;
  double unassigned_ = 1;
};

}  // namespace

PlanPtr curve_plan(const Problem& problem, Vector offsets, const Archive& archive, Index total) {
  return std::make_unique<Curve>(problem, std::move(offsets), archive, total);
}

}  // namespace convexis
