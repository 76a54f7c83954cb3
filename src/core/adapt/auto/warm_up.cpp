#include "core/adapt/auto/warm_up.h"

#include <algorithm>
#include <cmath>

#include "core/run/production.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kMostComponents = 64;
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
      frame_(choose_frame(
          run, target_, std::min(budget / 3, 2000 + 10 * problem_.dim() * (problem_.dim() + 100)))),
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
    stage.reference =
        has_normal_base() || components_.empty() ? base_law() : mixture_of(components_);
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
  if (problem_.is_posterior() && !problem_.second) draws.values.resize(draws.size(), 0);
  pool_.add(draws, target_.useful_rows(draws.values, draws.log_base), stage.proposal, stage.size);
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

Library WarmUp::defend(const Sample* sample) const {
  Library library;
  const bool anchors_only = frame_.base == Frame::Base::kAnchorsOnly;
  for (const LawPtr& anchor : frame_.anchors) library.add({anchor, 0.02, anchors_only ? 1 : 0.1});
  if (anchors_only) return library;
  library.add_defended(components_, has_normal_base());
  const Vector origin = Vector::Zero(dim());
  const auto d = static_cast<double>(dim());
  if (frame_.anchors.empty()) library.add({base_law(), 0.005, 0.02});

  if (frame_.base != Frame::Base::kWhitened) {
    // One law as wide as the target is far out, and one as wide as it takes to find a new region.
    double radius = 0;
    double total = 0;
    for (const Component& c : components_) {
      radius +=
          c.mass * (c.law->location().squaredNorm() + marginal_variances(*c.law->shape()).sum());
      total += c.mass;
    }
    const double wide =
        std::max(total > 0 ? std::sqrt(radius / total / d) : 0, 1 + 0.7 / std::sqrt(d));
    library.add({isotropic_law(origin, wide), 0.015, 0.1});
    library.add({isotropic_law(origin, std::max(1.3 * wide, search_scale_ / 1.4)),
                 d <= 10 ? 0.005 : 0, 0.05});
  }
  if (!has_normal_base() && !components_.empty()) {
    const EllipticalPtr whole = components_.size() == 1 || d > 200 ? components_.front().law
                                                                   : envelope(components_, kInf, 1);
    library.add(
        {std::make_shared<Elliptical>(whole->location(), whole->shape(), 3, 1.5 * whole->stretch()),
         0.015, 0.12});
    // An integrand, unlike a density with a mean, often falls off like 1 / x^2.
    const bool is_heavy = !problem_.is_posterior() || second_moment_ > 2;
    if (is_heavy && d <= 10 && second_moment_ < kInf) {
      library.add(
          {std::make_shared<Elliptical>(whole->location(), whole->shape(), 1, whole->stretch()),
           0.002, 0.02});
    }
  }
  if (tilt_.applies() && sample != nullptr) library.add({tilt_.fit(*sample), 0, 0.2});
  return library;
}

Library WarmUp::propose(bool last) {
  const Index d = dim();
  const Vector log_density = log_target();
  sample_ = thin_pool(pool_, log_density, (last ? 4000 : 2000) + 100 * std::min<Index>(d, 60),
                      run_.next_key());
  if (sample_.size() == 0) return defend(nullptr);
  if (frame_.base != Frame::Base::kAnchorsOnly) {
    // Each component needs a few points in every unit of the final design.
    const Index most = std::clamp<Index>(budget_ / 1500, 2, kMostComponents);
    const bool is_first = components_.empty();
    refit(components_, sample_, 2);
    prune(components_, sample_);
    for (int pass = 0;
         pass < (is_first ? 3 : 1) && split(components_, sample_, most, run_.next_key()); ++pass) {
      refit(components_, sample_, 2);
      run_.poll();
    }
    if (sample_.size() < pool_.size() && (last || d > 20)) {
      refit(components_, thin_pool(pool_, log_density, 40000, run_.next_key()), 1);
    }
  }
  Library library = defend(&sample_);
  second_moment_ =
      library.weigh(sample_, pool_, target_, last ? 2e-3 : 2e-2, [this] { run_.poll(); });
  if (!last && frame_.base != Frame::Base::kAnchorsOnly) {
    const Index room =
        std::min(3 + size_of(components_) / 2, 2 * kMostComponents - size_of(components_));
    for (const Component& c : found(components_, sample_, library.log_density(), room)) {
      const double share = 0.3 / static_cast<double>(components_.size() + 3);
      library.add({c.law, 0, share});
      library.add({std::make_shared<Elliptical>(c.law->location(), c.law->shape(), 4,
                                                1.5 * c.law->stretch()),
                   0, share});
      components_.push_back(c);
    }
  }
  return library;
}

Stage WarmUp::design() {
  survey();
  const Index elite = elite_size(dim());
  const Index smallest = std::min(std::max<Index>(allowance_ / 20, 10 * elite), allowance_ / 4);
  Index size = smallest;
  // Seeds are tried before the wide draws, which know less, can move them.
  if (!components_.empty() && spent() + size < limit_) {
    const Library library = defend(nullptr);
    draw(library.laws(), library.exploring_weights(1), size);
  }
  for (Index round = 0; round < kMostRounds && pool_.size() > 0; ++round) {
    const bool is_lost = target_.is_provisional() || pool_ess() < 3.0 * static_cast<double>(elite);
    const Index left = (is_lost ? limit_ : allowance_) - spent();
    if (left < smallest / 2 || left < 2) break;
    // Rounds stay small while the proposal still has far to move.
    size = is_lost ? std::max(smallest, size * 9 / 8) : 3 * size / 2;
    if (3 * size > 2 * left) size = left;
    const Library library = propose(false);
    draw(library.laws(), library.exploring_weights(is_lost ? 0.8 : 0.4), size);
  }
  const Library library = propose(true);
  unsettled_ = hits() > 0 && !target_.is_centred() && (target_.is_provisional() || pool_ess() < 10);
  return choose_design(library, sample_);
}

Stage WarmUp::choose_design(const Library& library, const Sample& sample) {
  Stage stage = blank_stage();
  if (problem_.kind == Problem::Kind::kQuantile) stage.terms = target_.terms(pool_, true);
  const Index n = budget_ - spent();
  Vector weights = sample.size() == 0 ? library.exploring_weights(1) : library.weights();
  // A law that would get much less than a point in each unit is left out.
  const double unit = std::min(static_cast<double>(n) / Production::kReplicates, 4096.0);
  weights = (weights.array() < std::min(0.3 / unit, weights.maxCoeff() / 8)).select(0.0, weights);
  design_sobol(stage, library.laws(), weights, n, 4096);
  if (run_.settings().points == "independent") {
    stage.sobol = false;
    stage.replicates = 1;
  }
  stage.controls = stage.proposal->size() > 1;
  return stage;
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
