#include "core/adapt/he_owen_method.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/criterion.h"
#include "core/adapt/production_method.h"
#include "core/laws/product.h"
#include "core/solver/mean_squares.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

class HeOwenMethod final : public ProductionMethod {
 public:
  HeOwenMethod(const Run& run, const Record& options, const Record& state)
      : ProductionMethod(run, state),
        components_(make_laws(options["components"])),
        alpha_(options["weights"].vector()),
        lower_(options["lower"].vector()),
        pilots_(options["pilot"].vector()),
        defensive_(options["defensive"].flag()),
        component_controls_(options["control_variates"].flag()),
        centred_(options["estimator"].text() == "centred"),
        stratified_(options["stratified"].flag()),
        power_(options["power"].number()),
        criterion_(options["criterion"], problem_.outputs()),
        solution_(state["solution"]) {
    if (state.has("alpha")) alpha_ = state["alpha"].vector();
    attach_estimator();
  }

  bool advance(Run& run) override {
    if (!production_) {
      // A fit that stopped in its pilots may be continued with too little to finish them.
      const auto needed = static_cast<Index>(pilots_.sum()) + size_of(components_);
      if (run.remaining() < needed) return false;
      start(run);
    }
    return production_->advance(run, run.remaining());
  }
  Record details() const override {
    return ProductionMethod::details().set("weights", alpha_).set("solution", solution_);
  }
  Record save() const override {
    return ProductionMethod::save().set("alpha", alpha_).set("solution", solution_);
  }

 private:
  Stage design(const Vector& alpha, Index size) const {
    Stage stage;
    stage.space = native_space(problem_.nominal, problem_.box);
    stage.proposal = std::make_shared<Mixture>(components_, alpha);
    stage.size = size;
    if (stratified_) stage.stratify(components_, apportion(alpha, size));
    return stage;
  }

  void start(Run& run) {
    Vector alpha = alpha_;
    Vector pooled_counts = Vector::Zero(alpha.size());
    std::deque<Draws> pilots;
    Record solution;
    for (Index t = 0; t < pilots_.size(); ++t) {
      const Stage stage = design(alpha, static_cast<Index>(pilots_[t]));
      Batch batch = run.sample(stage);
      warm_up_answer_ = make_answer(problem_, {}, regression_estimate(batch.moments));
      run.record(batch.moments, warm_up_answer_);
      pooled_counts += static_cast<double>(stage.size) * stage.proposal->weights();
      pilots.push_back(std::move(batch.draws));
      const MixtureSolution solved = optimise(run, Draws::join(pilots), pooled_counts);
      alpha = solved.alpha;
      solution =
          Record().set("gap", solved.gap).set("status", solved.status).set("dual", solved.dual);
    }

    const Index n = run.remaining();
    // Small units let a run stop, or go on, by small steps; but a stratified one must be large
    // enough to give the lightest component its share.
    const Index most = std::max(std::min<Index>(n / 32, 8192), 32 * alpha.size());
    const Index units = (n + most - 1) / most;
    Stage stage = design(alpha, std::max<Index>(1, n / units));
    if (run.settings().points == "sobol") design_sobol(stage, components_, alpha, n, 8192);
    stage.controls = component_controls_;
    // The scatter within strata is taken block by block, so a tiny block would show none.
    stage.within =
        stratified_ && !component_controls_ && !stage.sobol && run.block_size(problem_.dim()) >= 8;
    stage.power = power_;
    production_.emplace(run, std::move(stage), n);
    attach_estimator();
    alpha_ = alpha;
    solution_ = solution;
    run.commit();
  }

  // Problem (16), with every row divided by the density of the pooled pilots.
  MixtureSolution optimise(Run& run, const Draws& draws, const Vector& pooled_counts) const {
    const Index k = problem_.outputs();
    const Index own = problem_.control_means.size();
    const Index size = size_of(components_);
    Matrix z(draws.size(), size);
    Vector log_q(draws.size());
    const Mixture pooled(components_, pooled_counts);
    for (Index at = 0; at < z.rows(); at += pooled.chunk_rows()) {
      run.poll();
      const Index n = std::min(pooled.chunk_rows(), z.rows() - at);
      pooled.ratios(draws.u.middleRows(at, n), z.middleRows(at, n), log_q.segment(at, n));
    }
    const Vector log_weight = draws.log_base - log_q;
    const Vector weight = exp_of(log_weight);
    Matrix y = draws.values.leftCols(k);
    const Vector log_scale = weigh_terms(log_weight, y);

    run.poll();
    const Index ratios = component_controls_ ? size - (defensive_ ? 1 : 0) : 0;
    Matrix x(draws.size(), ratios + own);
    for (Index j = 0; j < ratios; ++j)
      x.col(j) = z.col(j) - (defensive_ ? z.col(size - 1) : z.col(0));
    for (Index j = 0; j < own; ++j) {
      x.col(ratios + j) =
          (draws.values.col(k + j).array() - problem_.control_means[j]) * weight.array();
    }

    MixtureOptions options;
    options.lower = lower_;
    options.combine = criterion_.combine;
    options.tolerance = 1e-5;
    const double top = log_scale.maxCoeff();
    if (top > -kInf) {
      const Vector mean = y.colwise().mean();
      const Vector unit =
          criterion_.relative
              ? Vector(y.cwiseAbs().colwise().mean().cwiseMax(1e-100).cwiseInverse())
              : exp_of(log_scale, top);
      options.term_weights = criterion_.weights.cwiseProduct(unit.cwiseAbs2()).cwiseMax(1e-200);
      options.offsets = mean.cwiseAbs2() * static_cast<double>(y.rows());
    }
    options.poll = [&run] { run.poll(); };
    try {
      return solve_mixture_weights(y, z, x, options);
    } catch (const SolverError&) {
      throw Error(
          "The pilot's terms span too wide a range for its weights to be optimised. Check "
          "that the answer is finite, or give the `weights` yourself.");
    }
  }

  // The columns are: k outputs, the user's controls h w, the weight w if there are any of those,
  // and the ratios z_j. Estimator (8) regresses on h w and z_j, whose means are known. Estimator
  // (9) regresses on (h - E h) w and on z_j less the nominal law's ratio, whose means are 0.
  Controls controls(const Moments& moments) const {
    const Index k = problem_.outputs();
    const Index own = problem_.control_means.size();
    const Index p = moments.mean.size();
    const Index ratios = p - moments.terms();
    Controls out{Matrix::Zero(p, own + ratios), Vector::Zero(own + ratios)};
    for (Index j = 0; j < own; ++j) {
      const double known = problem_.control_means[j];
      const double log_h = moments.log_scale[k + j];
      const double log_w = moments.log_scale[k + own];
      if (log_h == -kInf) continue;
      out.contrast(k + j, j) = 1;
      if (centred_) {
        out.contrast(k + own, j) = -known * std::exp(log_w - log_h);
      } else {
        out.mean[j] = known * std::exp(-log_h);
      }
    }
    // The ratio of a component that is hardly ever drawn has its mean of 1 from draws that are not
    // in the sample, so a regression on it would extrapolate.
    const Vector& alpha = production_->stage().proposal->weights();
    const auto is_seen = [&](Index j) { return stratified_ || moments.n * alpha[j] >= 20; };
    const bool less_nominal = centred_ && defensive_ && is_seen(alpha.size() - 1);
    // The weighted ratios sum to 1, so all the others together would stand in for those left out.
    Index heaviest = 0;
    alpha.maxCoeff(&heaviest);
    for (Index j = 0; j < ratios; ++j) {
      if (!is_seen(j) || (j == heaviest && !less_nominal)) continue;
      out.contrast(moments.terms() + j, own + j) = 1;
      if (less_nominal) {
        out.contrast(p - 1, own + j) -= 1;
      } else {
        out.mean[own + j] = 1;
      }
    }
    return out;
  }

  void attach_estimator() {
    if (!production_) return;
    production_->estimator = [this](const Moments& moments) {
      return regression_estimate(moments, controls(moments));
    };
  }

  // A defensive mixture has the nominal law last.
  std::vector<LawPtr> components_;
  Vector alpha_;
  Vector lower_;
  Vector pilots_;
  bool defensive_;
  bool component_controls_;
  bool centred_;
  bool stratified_;
  double power_;
  Criterion criterion_;
  Record solution_;
};

}  // namespace

std::unique_ptr<Method> make_he_owen_method(const Run& run, const Record& options,
                                            const Record& state) {
  return std::make_unique<HeOwenMethod>(run, options, state);
}

}  // namespace convexis
