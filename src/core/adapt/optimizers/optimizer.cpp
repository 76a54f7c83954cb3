#include "core/adapt/optimizers/optimizer.h"

namespace convexis::stagewise {

OptimizerPtr make_optimizer(const Record& options) {
  const std::string& name = options["name"].text();
  if (name == "sgd" || name == "mirror") return make_stochastic_gradient(options);
  if (name == "exact") return make_exact_gradient(options);
  if (name == "adam") return make_adam(options);
  if (name == "saa") return make_sample_average(options);
  if (name == "ascent") return make_ascent(options);
  throw Error("There is no optimiser named \"" + name + "\".");
}

Vector recall(const Record& memory, const char* name, Index size) {
  const Record& field = memory[name];
  if (field.is_null()) return Vector::Zero(size);
  if (field.matrix().size() != size) {
    throw Error("The saved fit is damaged: its optimiser does not match its proposal.");
  }
  return field.vector();
}

}  // namespace convexis::stagewise
