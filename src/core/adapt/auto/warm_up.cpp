#include "core/adapt/auto/warm_up.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/warp_regression.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kMostRounds = 40;

// The pool's size is capped, so that memory does not grow with the budget.
Index allowance_for(Index budget, Index dim) {
  const Index most = std::min<Index>(std::max<Index>(100000, 600 * dim), 40000000 / dim);
  return std::min(3 * budget / 10, most);
}

}  // namespace

WarmUp::WarmUp(Run& run, const Record& criterion, Index budget, Answer& answer)
    : run_(run),
      problem_(run.problem()),
      answer_(answer),
      first_evaluation_(run.used()),
      budget_(budget),
      allowance_(allowance_for(budget, problem_.dim())),
      limit_(2 * allowance_),
      target_(problem_, criterion),
      frame_(problem_.nominal ? nominal_frame(run) : volume_frame(run, target_, budget)),
      tilt_(has_normal_base() ? problem_.nominal : nullptr),
      components_(frame_.seeds) {
  // A costly search leaves the rounds their share.
  allowance_ = std::min(allowance_ + spent() / 2, budget / 2);
  limit_ = std::min(limit_ + spent(), 2 * budget / 3);
}

Index WarmUp::spent() const { return run_.used() - first_evaluation_; }

LawPtr WarmUp::base_law() const {
  return frame_.anchors.empty() ? isotropic_law(Vector::Zero(dim()), 1) : frame_.anchors.front();
}

Stage WarmUp::blank_stage() const {
  Stage stage;
  stage.space = frame_.space;
  stage.terms = target_.terms(pool_, false);
  if (posterior_mean_.size() > 0) stage.terms.offset = posterior_mean_;
  if (!problem_.nominal) {
    stage.reference = has_normal_base() || components_.empty()
                          ? base_law()
                          : warped_law(mixture_of(components_), warp_);
  }
  return stage;
}

void WarmUp::draw(const std::vector<LawPtr>& laws, const Vector& weights, Index n) {
  Stage stage = blank_stage();
  stage.sobol = run_.settings().points != "independent";
  // A law too light for a whole point gets one by chance.
  std::vector<Index> counts;
  double position = Source::independent(run_.next_key()).next_uniform();
  for (Index j = 0; j < weights.size(); ++j) {
    position += weights[j] / weights.sum() * static_cast<double>(std::max<Index>(n, 2));
    counts.push_back(static_cast<Index>(position));
    position -= std::floor(position);
  }
  stage.stratify(laws, counts);
  Batch batch = run_.sample(stage);
  Draws& draws = batch.draws;

  const Answer own = make_answer(problem_, stage.terms, regression_estimate(batch.moments));
  run_.record(batch.moments, own);
  if (!own.empty()) answer_ = own;
  last_ess_ = own.empty() ? 0 : batch.moments.effective_sizes().minCoeff();
  history_.emplace_back(own.empty() ? size_of(history_) + 1 : run_.stages(), stage.proposal);
  if (history_.size() == 1 && frame_.base != Frame::Base::kWhitened) target_.centre(draws);
  if (problem_.is_posterior() && !own.empty() && own.value.allFinite()) {
    posterior_mean_ = own.value.head(problem_.outputs());
  }
  if (problem_.kind == Problem::Kind::kTail && dim() <= 200 &&
      first_draws_.u.rows() < 200 + 4 * dim()) {
    append_rows(first_draws_.u, draws.u);
    append_rows(first_draws_.values, draws.values);
  }
  if (problem_.is_posterior() && !problem_.second) draws.values.resize(draws.size(), 0);
  pool_.add(draws, target_.useful_rows(draws.values, draws.log_base), stage.proposal, stage.size);
  run_.poll();
  target_.update(pool_, std::min(elite_size(dim()), std::max<Index>(2, stage.size / 10)));
  if (problem_.kind == Problem::Kind::kTail && pool_.size() > 0 &&
      (history_.size() > 2 || hits() > 0)) {
    pool_.keep(target_.useful_rows(pool_.values, pool_.log_base));
  }
}

double WarmUp::pool_ess() const {
  const Vector log_weight = log_target() - pool_.log_count;
  return pool_.size() == 0 ? 0 : effective_size(exp_of(log_weight, log_weight.maxCoeff()));
}

Index WarmUp::hits() const {
  if (pool_.size() == 0 || !problem_.has_score()) return pool_.size();
  return (target_.scores(pool_.values).array() >= target_.goal()).count();
}

void WarmUp::adapt() {
  const Index elite = elite_size(dim());
  // A seed needs only checking, which takes far fewer draws than a fit in many dimensions.
  const auto is_seeded = [this] {
    return !components_.empty() && std::all_of(components_.begin(), components_.end(),
                                               [](const Component& c) { return c.law == c.seed; });
  };
  const Index smallest =
      std::min(std::max<Index>(allowance_ / 20, is_seeded() ? 0 : 10 * elite), allowance_ / 4);
  Index size = smallest;
  // Seeds are tried before the wide draws, which know less, can move them.
  if ((!components_.empty() || aimed_tilt_) && spent() + size < limit_) {
    const Library library = defend();
    draw(library.laws(), library.exploring_weights(1), size);
  }
  // Planes do not close round a small region, and the seed that they give may miss it.
  if (problem_.has_score() && has_normal_base() && !components_.empty() && hits() == 0)
    seek_island();
  // A contest seldom has rivals for a rare event, and the rounds need the draws more.
  const Index reserve = has_edges() && !plain_has_hits_ ? 0 : contest_cost();
  for (Index round = 0; round < kMostRounds && pool_.size() > 0 && quiet_rounds_ < 2; ++round) {
    const bool is_lost =
        target_.is_provisional() ||
        pool_ess() <
            static_cast<double>(std::min({3 * elite, budget_ / 40, is_seeded() ? 200 : budget_}));
    Index left = (is_lost ? limit_ : allowance_ - reserve) - spent();
    // A regression is worth waiting for, unless the fit is good as it is.
    if (can_regress() && !(second_moment_ < 1.15))
      left = std::max(left, std::min(2 * regression_size(dim()) - pool_.size(), limit_ - spent()));
    if (left < smallest / 2 || left < 2) break;
    // Rounds stay small while the proposal still has far to move.
    size = is_lost ? std::max(smallest, size * 9 / 8) : 3 * size / 2;
    if (round > 0 && target_.is_provisional())
      size = std::max(size, std::min(10 * elite, allowance_ / 4));
    if (3 * size > 2 * left) size = left;
    const Library library = propose(false);
    draw(library.laws(), library.exploring_weights(is_lost ? 0.8 : 0.4), size);
  }
}

Stage WarmUp::design() {
  survey();
  adapt();
  return choose_design(propose(true));
}

// A divergent integral piles its mass up where numbers overflow, and a strong singularity where
// they round onto a bound. What lies beyond is lost, however well the rest is sampled.
double WarmUp::share_at_edge_of_doubles() const {
  const Index n = sample_.size();
  if (n == 0 || problem_.discrete || problem_.kind == Problem::Kind::kTail) return 0;
  Matrix x(n, problem_.dim());
  Matrix moved(n, problem_.dim());
  Vector unused(n);
  frame_.space->map(sample_.u, x, unused);
  frame_.space->map(sample_.u * 1.02 + 0.05 * sample_.u.cwiseSign(), moved, unused);
  const Vector largest = x.cwiseAbs().rowwise().maxCoeff();
  const bool is_ordinary =
      sample_.weight.dot((largest.array() < 1e100).cast<double>().matrix()) > 0.1;
  Vector at_edge = (largest.array() > (is_ordinary ? 1e140 : 1e290)).cast<double>();
  for (Index j = 0; j < x.cols(); ++j) {
    const auto is_tiny = x.col(j).array().abs() < 1e-290 && x.col(j).array() != 0;
    at_edge += (x.col(j).array() == moved.col(j).array() || is_tiny).cast<double>().matrix();
  }
  return sample_.weight.dot(at_edge.cwiseMin(1.0));
}

std::vector<std::string> WarmUp::alarms() const {
  std::vector<std::string> out;
  const bool is_lost =
      hits() > 0 && !target_.is_centred() && (target_.is_provisional() || pool_ess() < 10);
  if (is_lost || missing_regions_ || frame_.lacks_modes) out.emplace_back("unsettled");
  if (share_at_edge_of_doubles() > 1e-5) out.emplace_back("divergent");
  return out;
}

Record WarmUp::history() const {
  Record list = Record::list();
  const Index count = std::min<Index>(size_of(history_), 11);
  for (Index k = 0; k < count; ++k) {
    const auto& [stage, law] = history_[k * size_of(history_) / count];
    list.push(Record().set("stage", stage).set("proposal", law->describe()));
  }
  return list;
}

}  // namespace convexis
