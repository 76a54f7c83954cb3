// A system fails if any of its modes does, so proposals that serve each mode serve the system too.
// The exception is a system that nearly always fails: its survival is then an event of its own.
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/parts/plan.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

class SystemPlan final : public Plan {
 public:
  SystemPlan(const Problem& problem, Vector offsets)
      : modes_(problem.outputs()), dim_(problem.dim()), offsets_(std::move(offsets)) {}

  std::optional<Order> next(const std::vector<WarmUpPart>& done) override {
    const Index count = modes_ + (offsets_[0] != 0 ? 1 : 0);
    const Index k = size_of(done);
    if (k == count) return std::nullopt;
    const double share = 1 / static_cast<double>(count);
    return Order{(k + 1) % (modes_ + 1), share, 1 / static_cast<double>(count - k),
                 k < modes_ ? std::min(kMostReports * share, 1.0) : 0};
  }

  // The system's own variance counts as much as those of all its modes together.
  std::vector<Duty> duties(const std::vector<WarmUpPart>& parts) const override {
    const auto modes = static_cast<double>(modes_);
    Vector log_mass(modes_);
    for (Index k = 0; k < modes_; ++k) log_mass[k] = parts[k].log_mass;
    const bool rests_on_modes = size_of(parts) == modes_ && log_mass.maxCoeff() > -kInf;
    const Vector shares = rests_on_modes ? normalised_weights(log_mass) : Vector::Zero(modes_);
    std::vector<Duty> out;
    for (Index k = 0; k < modes_; ++k) {
      out.push_back({1 + modes * shares[k] * shares[k], {k + 1}});
      if (shares[k] * modes >= kLeadingShare) out.back().entries.push_back(0);
    }
    if (size_of(parts) > modes_) out.push_back({modes, {0}});
    return out;
  }

  void complete(std::vector<WarmUpPart>& parts, WarmUpResult& whole) const override {
    whole.stage.terms = {offsets_, {}};
    // If every mode was seen to hold but never all at once, the system's failure is hardly certain.
    const auto is_certain = [](const WarmUpPart& part) {
      return part.is_centred && part.log_mass == -kInf;
    };
    if (size_of(parts) > modes_ && is_certain(parts.back()) &&
        std::none_of(parts.begin(), parts.end() - 1, is_certain))
      whole.doubts.emplace_back("unsettled", 0);
    for (Index k = 0; k < modes_; ++k) {
      WarmUpResult& own = parts[k].result;
      std::vector<Landmark>& landmarks = own.landmarks;
      // The regions of a mode that nearly always fails are those of its exceptions, which hold none
      // of the failures. It is one region, with the nearest of their points.
      if (parts[k].is_centred && landmarks.size() > 1) {
        const auto is_further = [](const Landmark& a, const Landmark& b) {
          return a.reliability_index < b.reliability_index;
        };
        landmarks = {*std::max_element(landmarks.begin(), landmarks.end(), is_further)};
        own.stage.partition = {};
      }
      if (landmarks.empty()) {
        const Vector unknown = Vector::Constant(dim_, kNaN);
        landmarks.push_back({unknown, k + 1, false, kNaN, unknown});
      }
      whole.stage.mode_partitions.push_back(own.stage.partition);
      whole.landmarks.insert(whole.landmarks.end(), landmarks.begin(), landmarks.end());
    }
    for (const WarmUpPart& part : parts) {
      const Vector& log_lost = part.result.log_lost;
      if (log_lost.size() == 0) continue;
      if (whole.log_lost.size() == 0) whole.log_lost.setConstant(modes_ + 1, -kInf);
      whole.log_lost[part.event] = log_lost[part.event];
      if (offsets_[0] == 0) whole.log_lost[0] = log_add(whole.log_lost[0], log_lost[part.event]);
    }
  }

 private:
  // Every mode has design points to report, and together they may cost this many times the usual.
  static constexpr double kMostReports = 3;
  // Doubts about a mode that has this part of an equal share are doubts about the system too.
  static constexpr double kLeadingShare = 0.01;

  Index modes_;
  Index dim_;
  Vector offsets_;
};

}  // namespace

PlanPtr system_plan(const Problem& problem, Vector offsets) {
  return std::make_unique<SystemPlan>(problem, std::move(offsets));
}

}  // namespace convexis
