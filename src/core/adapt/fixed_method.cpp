#include "core/adapt/fixed_method.h"

#include "core/adapt/production_method.h"

namespace convexis {
namespace {

class FixedMethod final : public ProductionMethod {
 public:
  FixedMethod(const Run& run, const Record& state) : ProductionMethod(run, state) {}

  bool advance(Run& run) override {
    if (!production_) {
      const Settings& settings = run.settings();
      const bool may_stop = settings.has_tolerance() || settings.time_limit < kInf;
      const Index planned = may_stop ? std::min<Index>(run.remaining(), 8192) : run.remaining();
      production_.emplace(
          run, plain_design(run, settings.proposal, planned, settings.points == "sobol"), planned);
      run.commit();
    }
    return production_->advance(run, run.remaining());
  }
};

}  // namespace

std::unique_ptr<Method> make_fixed_method(const Run& run, const Record& state) {
  return std::make_unique<FixedMethod>(run, state);
}

}  // namespace convexis
