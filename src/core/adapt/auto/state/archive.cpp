#include "core/adapt/auto/state/archive.h"

#include <algorithm>
#include <utility>

namespace convexis {
namespace {

// As many as one pool may hold. Further stages are not kept, which costs only their reuse.
constexpr Index kArchiveNumbers = 40000000;

bool are_same_record(const Record& a, const Record& b) {
  if (a.type() != b.type()) return false;
  switch (a.type()) {
    case Record::Type::kNull:
      return true;
    case Record::Type::kText:
      return a.text() == b.text();
    case Record::Type::kFunction:
      return a.function() == b.function();
    case Record::Type::kList:
      return a.names() == b.names() &&
             std::equal(a.items().begin(), a.items().end(), b.items().begin(), b.items().end(),
                        are_same_record);
    default:
      return a.matrix().rows() == b.matrix().rows() && a.matrix().cols() == b.matrix().cols() &&
             a.matrix() == b.matrix();
  }
}

}  // namespace

bool are_same_law(const Law& a, const Law& b) {
  return &a == &b || are_same_record(a.describe(), b.describe());
}

void Archive::begin_exploring() {
  is_exploring_ = true;
  bequest_ = nullptr;
  for (Survey& survey : surveys_) survey.is_used = false;
}

void Archive::begin_rounds(Index event, bool has_heirs) {
  is_exploring_ = false;
  bequest_ = has_heirs ? &rounds_[event] : nullptr;
}

DrawnStage Archive::fetch(const std::vector<LawPtr>& laws, const Vector& weights, Index n,
                          const std::function<DrawnStage()>& afresh) {
  Record mixture = is_exploring_ ? Mixture(laws, weights).describe() : Record();
  for (Survey& survey : surveys_) {
    if (!is_exploring_ || survey.is_used || 2 * survey.stage->batch.draws.size() < n ||
        !are_same_record(survey.mixture, mixture))
      continue;
    survey.is_used = true;
    return *survey.stage;
  }

  DrawnStage stage = afresh();
  history_.push_back(stage.proposal);
  const Draws& draws = stage.batch.draws;
  if (history_.size() == 1) first_values_ = draws.values;
  const auto is_drawn = draws.log_base.array() > -kInf;
  least_ = std::min(least_, is_drawn.select(draws.values.col(0), kInf).minCoeff());
  greatest_ = std::max(greatest_, is_drawn.select(draws.values.col(0), -kInf).maxCoeff());
  const Index numbers = draws.u.size() + draws.x.size() + draws.values.size() +
                        stage.batch.moments.scatter.size() + stage.own.correlation.size();
  if ((is_exploring_ || bequest_ != nullptr) && numbers_ + numbers <= kArchiveNumbers) {
    numbers_ += numbers;
    auto kept = std::make_shared<const DrawnStage>(stage);
    if (is_exploring_) {
      surveys_.push_back({std::move(mixture), std::move(kept), true});
    } else {
      bequest_->push_back(std::move(kept));
    }
  }
  return stage;
}

DrawnStages Archive::rounds_of(const std::vector<Index>& events) const {
  DrawnStages out;
  for (const Index event : events) {
    const auto found = rounds_.find(event);
    if (found != rounds_.end()) out.insert(out.end(), found->second.begin(), found->second.end());
  }
  return out;
}

}  // namespace convexis
