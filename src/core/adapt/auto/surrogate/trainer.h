// A surrogate as it learns: the points that have been evaluated, and its fit to them.
#pragma once

#include <string>

#include "core/adapt/auto/frame/frame.h"
#include "core/adapt/auto/surrogate/column_fitter.h"
#include "core/adapt/auto/surrogate/foothills.h"
#include "core/adapt/auto/surrogate/spikes.h"

namespace convexis {

// Each step evaluates one batch and fits the surrogate again. It returns false if none can be
// fitted.
class Trainer {
 public:
  // The time of a fit grows as the cube of its nodes.
  static constexpr Index kMostNodes = 200;

  Trainer(Run& run, const Frame& frame);

  // A point at the centre, any places that are known, and others that spread over the space.
  bool begin(Index size);
  // A quarter of the points search for other regions, on hilltops and in gaps, and the others go
  // where the surrogate is in doubt.
  bool learn(Index size);
  // All search, and it learns from at most `kept` that it forecast poorly.
  bool survey(Index size, Index kept);
  // Looks around a value that may lie on a spike, if there is one. It costs SpikeWatch::kProbes.
  bool probe();
  // Follows the slope from a value that was far above its forecast, if there is one. It costs
  // Foothills::cost().
  bool ascend();
  // Readies the forecasts for the final draws.
  void conclude();
  // Narrows every forecast.
  void embolden(double factor);

  const Surrogate& surrogate() const { return surrogate_; }
  const Population& population() const { return population_; }
  // In rows: the nodes that are in an event.
  Matrix hits() const;
  Index tried() const { return tried_.rows(); }
  Index nodes() const { return nodes_.rows(); }
  // Whether the last batch had a point on the other side of a level from a confident forecast.
  bool is_upset() const { return is_upset_; }
  // The reason for an alarm, if the values have shown something that no smooth surrogate holds.
  std::optional<std::string> flaw() const;
  // The same, or for what it might yet have learnt if the training had gone on.
  std::optional<std::string> last_word() const;

 private:
  Matrix evaluate(const Matrix& u);
  bool take_in(const Matrix& telling, Index searching, Index kept);
  Forecast compare(const Matrix& u, const Matrix& values);
  bool refit(const Matrix& u, const Matrix& values);
  Matrix errors_of(const Forecast& forecast, const Matrix& values) const;
  Vector upsets_of(const Forecast& forecast, const Matrix& values) const;
  double level_of(Index column) const;
  double caution_of(Index column) const;
  Matrix hilltops(double sds) const;
  Matrix leads() const;
  bool has_long_tails() const;

  Run& run_;
  const Problem& problem_;
  const Frame& frame_;
  Population population_;
  // No point is chosen further than this from the origin.
  double radius_;
  // Every point that was evaluated, and those that the surrogate is fitted to.
  Matrix tried_;
  Matrix nodes_;
  Matrix values_;
  // Of the forecasts at the points that were picked for their doubt.
  Matrix errors_;
  bool is_upset_ = false;
  std::vector<ColumnFitter> fitters_;
  SpikeWatch spikes_;
  Foothills foothills_;
  Surrogate surrogate_;
};

}  // namespace convexis
