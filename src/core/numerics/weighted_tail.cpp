#include "core/numerics/weighted_tail.h"

#include <algorithm>
#include <functional>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {

WeightedTail::WeightedTail(const VectorView& score, const VectorView& log_weight) {
  const Rows order = largest_rows(score, score.size());
  double total = -kInf;
  for (auto i = order.rbegin(); i != order.rend(); ++i)
    log_rests_.push_back(total = log_add(total, log_weight[*i]));
  total = -kInf;
  for (const Index i : order) {
    total = log_add(total, log_weight[i]);
    scores_.push_back(score[i]);
    log_tails_.push_back(total);
  }
}

Index WeightedTail::place(double log_p) const {
  return std::upper_bound(log_tails_.begin(), log_tails_.end() - 1, log_p) - log_tails_.begin();
}

Index WeightedTail::place_leaving(double log_rest) const {
  return log_rests_.end() - 1 -
         std::upper_bound(log_rests_.begin(), log_rests_.end() - 1, log_rest);
}

double WeightedTail::log_tail(double value) const {
  const Index count =
      std::upper_bound(scores_.begin(), scores_.end(), value, std::greater<>()) - scores_.begin();
  return count == 0 ? -kInf : log_tails_[count - 1];
}

bool WeightedTail::is_atom(Index place) const {
  return (place > 0 && scores_[place - 1] == scores_[place]) ||
         (place + 1 < size_of(scores_) && scores_[place + 1] == scores_[place]);
}

Index WeightedTail::neighbour(Index place, Index way) const {
  for (Index i = place; i >= 0 && i < size_of(scores_); i += way) {
    if (scores_[i] != scores_[place]) return i;
  }
  return -1;
}

double weighted_tail_quantile(const VectorView& score, const VectorView& log_weight, double log_p) {
  return WeightedTail(score, log_weight).quantile(log_p);
}

}  // namespace convexis
