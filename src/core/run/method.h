// A method decides which stages to run, and makes the estimate from them.
#pragma once

#include <functional>
#include <memory>

#include "core/estimate/diagnostics.h"

namespace convexis {

class Run;

// A run can stop inside any call to the sampler, and is then saved and perhaps resumed. So a
// method changes what save() returns only together with a call to Run::commit(), and everything
// it does between commits must follow from that state and the seed.
class Method {
 public:
  virtual ~Method() = default;

  // Runs one or more stages within Run::remaining(). Returns false, having run none, if too few
  // evaluations remain.
  virtual bool advance(Run& run) = 0;
  // The answer so far, if it is one that a tolerance may be tested on; otherwise an empty one.
  virtual Answer settled_answer() const = 0;
  virtual Evidence evidence() const = 0;
  // Further fields of the fit. `proposal` describes the last proposal, as a law of x.
  virtual Record details() const = 0;
  virtual Record save() const = 0;
};

// `state` is null, or what save() returned.
using MethodMaker = std::function<std::unique_ptr<Method>(const Run& run, const Record& state)>;

}  // namespace convexis
