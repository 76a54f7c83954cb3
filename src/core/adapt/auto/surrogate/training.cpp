#include "core/adapt/auto/surrogate/training.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/state/budget.h"
#include "core/adapt/auto/surrogate/bequest.h"
#include "core/adapt/auto/surrogate/trainer.h"
#include "core/run/run.h"

namespace convexis {
namespace {

constexpr Index kMostSurrogateDimensions = 15;
constexpr Index kMostSurrogateColumns = 6;

// In evaluations, for one kind of question.
struct Span {
  // From here the plain warm-up can take over, and leaves a doubt of about kRivalDoubt. It then
  // grows the safer of the two, and the surrogate must do better to be kept.
  double rival;
  // From here none is tried. For a score the final draws are then nearly as many as the candidates
  // that they would be picked from, and Sobol points catch up on a smooth function much sooner.
  Index end;
};
constexpr double kRivalDoubt = 0.4;

Span span_for(const Problem& problem) {
  if (problem.has_score()) return {600, 9000};
  return problem.is_posterior() ? Span{120, 220} : Span{100, 900};
}

// The training has half of the first evaluations, and a smaller part of any more. While it gains
// more than the final draws would, it may leave them as little as this share of the first.
constexpr Index kFirstEvaluations = 400;
constexpr Index kPartsOfMore = 8;
constexpr double kLeastFinalShare = 0.3;
// Batches are multiples of this, which keeps 2 or 4 workers busy.
constexpr Index kBatchUnit = 4;
constexpr Index kLargestBatch = 16;
constexpr Index kBatches = 12;

// With less doubt than this of its own, a surrogate has nothing more to learn. With more than the
// other, a few dozen draws may miss what it gets wrong.
constexpr double kSettledDoubt = 0.05;
constexpr double kLostDoubt = 2.5;
// A run may stop early with up to this doubt, if that takes under one part in so many of the
// evaluations that the plain warm-up would.
constexpr double kSoundDoubt = 1;
constexpr Index kPartsOfRival = 4;
constexpr double kFrequentEvent = 0.025;

// When to stop the training, and when to give it up.
class Course {
 public:
  Course(Run& run, const Frame& frame, Index left, Index otherwise)
      : run_(run),
        trainer_(run, frame),
        dim_(frame.space->latent_dim()),
        start_(run.used()),
        most_(std::min(otherwise, span_for(run.problem()).end)) {
    plan_for(left);
    const double lack = span_for(run.problem()).rival /
                        static_cast<double>(std::max<Index>(otherwise - (usual_end_ - start_), 1));
    // Plain draws serve a mean from the start.
    has_rival_ = run.problem().kind == Problem::Kind::kMean || lack <= 1;
    tolerable_ = has_rival_ ? kRivalDoubt * std::min(lack, 2.0) : kInf;
    // Under a tolerance, the rival's cost is its whole budget, however soon it would be met.
    if (left < otherwise)
      tolerable_ = std::max(tolerable_, doubt_met_by(otherwise / kPartsOfRival));
  }

  std::optional<Trained> follow() {
    const Index first = (dim_ + 3 + kBatchUnit) / kBatchUnit * kBatchUnit;
    if (!trainer_.begin(std::min(first, last_end_ - run_.used()))) return std::nullopt;
    while (true) {
      if (run_.used() + SpikeWatch::kProbes <= latest_probe() && !trainer_.probe()) break;
      if (run_.used() + Foothills::cost(dim_) <= latest_probe() && !trainer_.ascend()) break;
      record_.push_back({static_cast<double>(trainer_.tried()), trainer_.population().own_doubt()});
      if (has_rival_ && (trainer_.flaw() || is_stalled())) break;
      // The last word takes some work, and is needed only where the training might end.
      const bool is_full = trainer_.nodes() >= Trainer::kMostNodes && !is_settled();
      std::optional<std::string> alarm;
      if (is_full || left_to_train() <= 0) alarm = trainer_.last_word();
      while (left_to_train() <= 0 && wants_more(alarm.has_value()))
        plan_for(std::min(3 * (end_ - start_) / 2, most_));
      const Index left = left_to_train();
      const Index room = Trainer::kMostNodes - trainer_.nodes();
      if (left <= 0 || is_full) return finish(std::move(alarm));
      // A survey's batches grow, since it needs no fit between them.
      const bool is_search = is_settled() || (run_.used() >= usual_end_ && !is_worth_more());
      const Index size =
          is_settled() ? std::max(trainer_.tried() / 4 / batch_, Index{1}) * batch_ : batch_;
      const Index whole = left < size + kBatchUnit / 2 ? left : size;
      if (!(is_search ? trainer_.survey(whole, std::max<Index>(std::min(batch_, room), 1))
                      : trainer_.learn(whole))) {
        break;
      }
    }
    return std::nullopt;
  }

  // Those of an event that is too rare for plain draws to hit again.
  Matrix rare_hits() const {
    const std::vector<Stake>& stakes = trainer_.population().stakes();
    const bool is_frequent = !stakes.empty() && stakes.front().log_size > std::log(kFrequentEvent);
    return is_frequent ? Matrix(0, dim_) : trainer_.hits();
  }

 private:
  struct Mark {
    double tried;
    double doubt;
  };

  void plan_for(Index left) {
    const Index first = std::min(left, kFirstEvaluations);
    const Index more = (left - first) / kPartsOfMore;
    const auto least = static_cast<Index>(kLeastFinalShare * static_cast<double>(first));
    end_ = start_ + left;
    usual_end_ = start_ + first / 2 + more;
    last_end_ = std::max(usual_end_, start_ + first - std::max(least, kLeastFinalDraws) + more);
    batch_ = std::clamp((first / 2 + more) / kBatches / kBatchUnit * kBatchUnit, kBatchUnit,
                        kLargestBatch);
  }

  // For a score, what the learning does not need goes to the search for another region. No draw can
  // correct for one that no point has touched.
  Index left_to_train() const {
    return (run_.problem().has_score() || is_worth_more() ? last_end_ : usual_end_) - run_.used();
  }

  // The most doubt with which so many final draws would meet the tolerance.
  double doubt_met_by(Index draws) const {
    return std::min(run_.settings().rel_tol / 2 * std::sqrt(static_cast<double>(draws)),
                    kSoundDoubt);
  }

  // Under a tolerance the budget is a first guess, and grows until the final draws should meet it.
  bool wants_more(bool has_alarm) const {
    return end_ - start_ < most_ && run_.settings().rel_tol > 0 && !is_settled() &&
           (has_alarm ||
            record_.back().doubt > std::min(doubt_met_by(end_ - run_.used()), tolerable_));
  }

  bool is_settled() const {
    return record_.back().doubt < std::min(kSettledDoubt, tolerable_) && !trainer_.is_upset();
  }

  // What the last batch turned up may be looked into, if the final draws can spare that.
  Index latest_probe() const {
    return std::max(last_end_,
                    std::min(last_end_ + SpikeWatch::kProbes, end_ - 2 * kLeastFinalDraws));
  }

  // The fall in the log of the doubt for each evaluation, over the last three batches.
  double pace() const {
    const Mark& now = record_.back();
    const Mark& then = record_[std::max<Index>(size_of(record_) - 4, 0)];
    return now.tried > then.tried ? std::log(then.doubt / now.doubt) / (now.tried - then.tried)
                                  : kInf;
  }

  // One final draw fewer raises the log of the error by a half over their number.
  bool is_worth_more() const {
    if (is_settled()) return false;
    return trainer_.is_upset() || pace() > 0.5 / static_cast<double>(end_ - run_.used());
  }

  // Whether, at its pace, the doubt would stay well above what is tolerable.
  bool is_stalled() const {
    const Index least = run_.problem().has_score() ? 30 + 5 * dim_ : 12 + 3 * dim_;
    const Index room = Trainer::kMostNodes - trainer_.nodes();
    const Index ahead = end_ - start_ < most_ ? room : std::min(usual_end_ - run_.used(), room);
    const double gain = std::max(pace(), 0.0) * static_cast<double>(std::max<Index>(ahead, 0));
    return trainer_.nodes() >= least && record_.back().doubt * std::exp(-gain) > 2 * tolerable_;
  }

  std::optional<Trained> finish(std::optional<std::string> alarm) {
    const Population& population = trainer_.population();
    const double doubt = population.doubt();
    trainer_.conclude();
    if (!alarm && doubt > kLostDoubt) alarm = "unsettled";
    if (has_rival_ && (alarm || record_.back().doubt > tolerable_)) return std::nullopt;
    // Doubt that is everywhere would spread the final draws over all the space, while the forecast
    // itself is at least somewhere near.
    for (int step = 0; step < 8 && population.doubt() > kLostDoubt; ++step) trainer_.embolden(0.7);
    return Trained{trainer_.surrogate(),  population.doubtful_law(run_.next_key()),
                   population.wide_law(), doubt,
                   std::move(alarm),      end_ - run_.used()};
  }

  Run& run_;
  Trainer trainer_;
  Index dim_;
  Index start_;
  // The largest budget that it may grow to.
  Index most_;
  // Values of Run::used(): at the end of the final draws, and of the training as a rule and at
  // most.
  Index end_ = 0;
  Index usual_end_ = 0;
  Index last_end_ = 0;
  Index batch_ = 0;
  // Whether the plain warm-up could take over, and the doubt above which it should.
  bool has_rival_;
  double tolerable_;
  std::vector<Mark> record_;
};

bool suits_surrogate(const Problem& problem, const Frame& frame) {
  const bool is_one_mode = problem.is_posterior() && frame.findings.places().size() == 1 &&
                           frame.space->passive_dim() == 0 && frame.anchors.empty();
  return (frame.base == Frame::Base::kNormal || is_one_mode) && !problem.discrete &&
         !problem.second && problem.scenarios.empty() &&
         frame.space->latent_dim() <= kMostSurrogateDimensions &&
         problem.first->outputs() <= kMostSurrogateColumns;
}

}  // namespace

std::optional<Trained> train_surrogate(Run& run, Frame& frame, Index left, Index otherwise) {
  const Problem& problem = run.problem();
  if (!suits_surrogate(problem, frame) || left - kLeastFinalDraws < frame.space->latent_dim() + 3 ||
      left >= span_for(problem).end) {
    return std::nullopt;
  }
  Course course(run, frame, left, otherwise);
  std::optional<Trained> trained = course.follow();
  // Among several events, a hit would also be offered to those that it missed.
  if (!trained && problem.events() == 1) bequeath_hits(course.rare_hits(), frame.findings);
  return trained;
}

}  // namespace convexis
