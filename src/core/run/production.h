// The draws that an estimate is made from, once the proposal is fixed.
#pragma once

#include "core/estimate/diagnostics.h"
#include "core/estimate/shares.h"
#include "core/run/halves.h"

namespace convexis {

class Run;

// Its state is committed unit by unit, and it can go on for as long as it is given evaluations.
class Production {
 public:
  // Sobol designs aim for this many replicates or more.
  static constexpr Index kReplicates = 32;
  using Estimator = std::function<Estimate(const Moments&)>;

  // `stage` lacks only its key and parts. `planned` evaluations set the pace of the trace.
  Production(Run& run, Stage stage, Index planned);
  explicit Production(const Record& record);
  Record save() const;

  // Runs further units within `allowed` evaluations. Returns false if not one fits.
  bool advance(Run& run, Index allowed);

  const Stage& stage() const { return stage_; }
  // The fewest evaluations that advance() can be sure to use.
  Index least_step() const { return stage_.size * stage_.units_in_replicate(); }
  Index evaluations() const { return static_cast<Index>(all_.n); }
  // Whether there are draws enough to trust the error.
  bool settled() const;
  Answer answer(const Problem& problem) const;
  Evidence evidence(const Problem& problem) const;
  // Of the regions of the stage's partition.
  RegionSums::Shares shares() const;
  // The proposal, as a law of x.
  Record describe_proposal() const;

  // For independent or stratified draws. It is not saved; by default it uses every control.
  Estimator estimator;

 private:
  Estimate estimate_from(const Moments& moments) const;
  void absorb(Run& run, Index unit, Batch&& batch, bool last);
  Index stage_end() const;

  Stage stage_;
  Index planned_units_;
  Index units_ = 0;
  Replicates replicates_;
  Moments all_;
  // The trace's open stage.
  Moments open_;
  Halves halves_;
  RegionSums region_sums_;
  Checks checks_;
};

// Units of independent or Sobol draws from a proposal that is a law of x, for about n evaluations.
Stage plain_design(const Run& run, const LawPtr& proposal, Index n, bool sobol);

// Stratified Sobol units from a mixture, for n evaluations. The counts are round binary numbers,
// for which the sequence is most even.
void design_sobol(Stage& stage, const std::vector<LawPtr>& components, const Vector& weights,
                  Index n, Index unit_limit, Index replicates = Production::kReplicates);

}  // namespace convexis
