#include "core/sample/block.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "core/sample/absence.h"
#include "core/sample/fingerprint.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

constexpr Index kLeastNarrowTerms = 32;
// The work on a quick function is shelved after this many seconds.
constexpr double kShelvingSeconds = 0.25;

}  // namespace

Block::Block(const Problem& problem, const Stage& stage, Index index)
    : problem_(problem),
      stage_(stage),
      index_(index),
      unit_(index / stage.parts),
      begin_(stage.size * (index % stage.parts) / stage.parts),
      end_(stage.size * (index % stage.parts + 1) / stage.parts) {}

bool Block::laws_call_host(const Problem& problem, const Stage& stage) {
  return (stage.proposal && stage.proposal->calls_host()) ||
         (problem.nominal && problem.nominal->calls_host());
}

Matrix Block::draw_strata() {
  const std::uint64_t sequence = child_key(stage_.key, stage_.replicate_of(unit_));
  const Index round = stage_.round_of(unit_);
  const std::vector<Index> counts =
      stage_.counts.empty() ? std::vector<Index>{stage_.size} : stage_.counts;
  Matrix passive(rows(), stage_.space->passive_dim());
  Index start = 0;
  for (Index j = 0; j < size_of(counts); start += counts[j++]) {
    const Index from = std::max(start, begin_);
    const Index count = std::min(start + counts[j], end_) - from;
    if (count <= 0) continue;
    const std::uint64_t key = child_key(sequence, j);
    const Index first = round * counts[j] + from - start;
    Source source = stage_.lattice > 0 ? Source::lattice(key, first)
                    : stage_.sobol     ? Source::sobol(key, first)
                                       : Source::independent(child_key(key, index_));
    if (stage_.mirrored) source.mirrored();
    auto own = batch.draws.u.middleRows(from - begin_, count);
    if (stage_.counts.empty()) {
      owners_ = stage_.proposal->draw_with_owners(source, own);
    } else {
      stage_.proposal->components()[j]->draw(source, own);
      owners_.insert(owners_.end(), count, j);
    }
    source.normal(passive.middleRows(from - begin_, count));
    strata_.push_back({j, from - begin_, count});
  }
  return passive;
}

void Block::draw() {
  Draws& draws = batch.draws;
  draws.x.resize(rows(), stage_.space->dim());
  draws.log_base.resize(rows());
  if (stage_.screen) {
    screening_.emplace(problem_, stage_, unit_, begin_, end_, draws);
  } else if (stage_.proposal) {
    draws.u.resize(rows(), stage_.space->latent_dim());
    Matrix passive = draw_strata();
    stage_.space->map_with(draws.u, std::move(passive), draws.x, draws.log_base);
  } else {
    draws.u = stage_.points.middleRows(begin_, rows());
    stage_.space->map(draws.u, draws.x, draws.log_base);
  }
  evaluation.fingerprint = fingerprint_of(draws.x);
}

// Release 1.0.0 kept the sum of the coordinates. That tells random points apart, but not stencils
// or reflected pairs, whose sums cancel.
bool Block::has_points_of(const Evaluation& known) const {
  const Index columns = stage_.is_gradient ? problem_.dim() : problem_.raw_columns();
  if (known.raw.rows() != rows() || known.raw.cols() != columns) return false;
  if (!known.is_sum) return known.fingerprint == evaluation.fingerprint;
  return stage_.proposal && !stage_.mirrored && !problem_.discrete &&
         known.fingerprint == batch.draws.x.sum();
}

std::uint64_t Block::call_key() const { return child_key(~stage_.key, index_); }

Vector Block::excusable() const {
  return judge_absence(problem_, stage_, batch.draws.u, batch.draws.log_base).is_allowed;
}

Worksheet Block::blank_sheet() const {
  return {batch.draws.log_base, stage_.is_gradient ? problem_.dim() : problem_.raw_columns()};
}

void Block::shelve(Shelf& shelf, const Worksheet& sheet) const {
  const Matrix none;
  shelf.put(label(), stage_.is_gradient ? none : batch.draws.x, sheet);
}

void Block::fill(Worksheet& sheet, const std::function<void()>& pulse, Ledger* ledger) const {
  using Clock = std::chrono::steady_clock;
  const Call call{call_key(), pulse, [this] { return excusable(); }};
  if (ledger == nullptr) {
    fill_in(sheet, problem_, batch.draws.x, call, {stage_.is_gradient});
    return;
  }
  Clock::time_point shelved = Clock::now();
  Index paid = 0;
  const auto on_progress = [&] {
    const double seconds = std::chrono::duration<double>(Clock::now() - shelved).count();
    if (seconds < Pace::kSlow) return;
    const Index now = sheet.paid();
    if (seconds < std::min(kShelvingSeconds, Pace::kSlow * static_cast<double>(now - paid))) return;
    shelve(ledger->shelf, sheet);
    shelved = Clock::now();
    paid = now;
  };
  try {
    fill_in(sheet, problem_, batch.draws.x, call, {stage_.is_gradient, &ledger->pace, on_progress});
  } catch (...) {
    shelve(ledger->shelf, sheet);
    throw;
  }
}

void Block::evaluate(const Evaluation* known, const std::function<void()>& pulse, Ledger* ledger) {
  evaluation.takes_failed_value = problem_.has_failed_value();
  if (known != nullptr && has_points_of(*known)) {
    evaluation.raw = known->raw;
    // A failure of negligible mass that was passed over stays so, or the replay would go astray.
    if (problem_.nominal && !known->takes_failed_value) evaluation.takes_failed_value = false;
    return;
  }
  Worksheet sheet = blank_sheet();
  if (ledger != nullptr) shelf_ = &ledger->shelf;
  const bool was_logged = shelf_ != nullptr && shelf_->fetch(label(), sheet);
  fill(sheet, pulse, ledger);
  // An earlier block may yet stop the run, before this one is handed over.
  if (shelf_ != nullptr && is_logged) shelve(*shelf_, sheet);
  evaluation.raw = std::move(sheet.raw);
  if (was_logged || stage_.is_gradient) return;
  receipt = Receipt::of(problem_, batch.draws.x, batch.draws.log_base, evaluation.raw, is_logged);
}

void Block::weigh() {
  Draws& draws = batch.draws;
  const Matrix& raw = evaluation.raw;
  if (stage_.is_gradient) {
    draws.values = raw;
    return;
  }
  const Rows failed = evaluation.takes_failed_value ? problem_.failed_rows(raw) : Rows();
  try {
    if (failed.empty()) {
      weigh_values(raw);
    } else {
      weigh_values(problem_.with_failed_value(raw));
    }
  } catch (const PointError&) {
    Worksheet sheet = blank_sheet();
    sheet.raw = raw;
    sheet.state = sheet.state.cwiseMax(Worksheet::kDone);
    if (shelf_ != nullptr) shelve(*shelf_, sheet);
    throw;
  }
  if (!stage_.proposal) return;
  if (!failed.empty()) count_failed(failed);
  if (unit_ >= stage_.keep_until) draws = {};
  // In other coordinates, a warm-up needs only u and a fit's store only x.
  if (!stage_.space->is_native()) (stage_.checked ? draws.u : draws.x) = Matrix();
}

void Block::count_failed(const Rows& failed) {
  batch.checks.failed = static_cast<double>(failed.size());
  batch.checks.log_failed = log_sum(take_rows(batch.draws.log_weight(), failed));
}

void Block::weigh_values(const Matrix& raw) {
  Draws& draws = batch.draws;
  const Rows undefined = problem_.undefined_rows(raw);
  if (stage_.proposal) {
    accumulate(raw, undefined);
    return;
  }
  draws.values = problem_.values(raw, draws.x, draws.log_base);
  for (const Index row : undefined) {
    if (problem_.is_posterior() && raw(row, 0) == kInf && draws.x.row(row).norm() < 1e10) {
      problem_.refuse(raw, draws.x, row);
    }
    draws.log_base[row] = kNaN;
  }
}

void Block::pass_over(const Matrix& raw, const Rows& undefined) {
  const Draws& draws = batch.draws;
  const Matrix u = take_rows(draws.u, undefined);
  const Absence absence = judge_absence(problem_, stage_, u, take_rows(draws.log_base, undefined));
  for (const Index k : largest_rows(absence.log_weight, u.rows())) {
    // A draw can fall on the very pole of a finite integral.
    const bool is_pole = stage_.reference && !raw.row(undefined[k]).hasNaN();
    if (absence.is_allowed[k] == 0 && !is_pole) problem_.refuse(raw, draws.x, undefined[k]);
  }
  batch.checks.undefined = static_cast<double>(undefined.size());
  batch.checks.log_undefined = log_sum(absence.log_weight);
  if (stage_.is_audited) batch.checks.undefined_points = u;
}

void Block::accumulate(const Matrix& raw, const Rows& undefined) {
  Draws& draws = batch.draws;
  if (!undefined.empty()) pass_over(raw, undefined);
  draws.values = problem_.values(raw, draws.x, draws.log_base);
  for (const Index row : undefined) {
    draws.log_base[row] = -kInf;
    draws.values.row(row).setZero();
  }
  const Matrix terms = problem_.terms(stage_.terms, draws.values);
  if (screening_) {
    screening_->weigh(terms, batch);
    return;
  }
  const Index k = terms.cols();
  const Mixture& proposal = *stage_.proposal;
  draws.log_q.resize(rows());

  // The ratios of all components are the largest thing here, so they live for a chunk only.
  if (stage_.controls || stage_.power != 1) {
    const Index chunk = std::min(proposal.chunk_rows(), rows());
    Matrix columns(chunk, k + proposal.size());
    for (Index at = 0; at < rows(); at += chunk) {
      const Index n = std::min(chunk, rows() - at);
      auto ratios = columns.topRightCorner(n, proposal.size());
      proposal.ratios(draws.u.middleRows(at, n), ratios, draws.log_q.segment(at, n));
      mend_lost(ratios, at);
      if (stage_.power != 1) apply_power_heuristic(ratios, at);
      if (!stage_.controls) continue;
      columns.topLeftCorner(n, k) = terms.middleRows(at, n);
      const Vector log_scale = weigh_terms(draws.log_weight(at, n), columns.topLeftCorner(n, k));
      batch.moments.merge(moments_of(columns.topRows(n), log_scale));
    }
  } else {
    proposal.log_density(draws.u, draws.log_q);
  }
  if (stage_.controls && !stage_.checked) return;

  const Vector log_weight = draws.log_weight();
  Matrix weighted = terms;
  const Vector log_scale = weigh_terms(log_weight, weighted);
  if (stage_.checked) {
    batch.checks.observe(terms, weighted, log_scale, log_weight, stage_.log_floor);
    batch.checks.observe_brink(draws.x, terms, weighted, log_scale);
  }
  if (stage_.has_regions()) {
    batch.log_by_region =
        stage_.log_region_sums(problem_, draws.u, draws.values, log_weight, weighted, log_scale);
  }
  if (stage_.controls) return;
  batch.moments = moments_of(weighted, log_scale);
  if (stage_.within) batch.moments.within = within_strata(std::move(weighted));
}

// Products of all pairs of a hierarchical model's terms would cost more than the rest of the run.
// Only an estimate from independent points needs them: replicates give their own covariances.
Moments Block::moments_of(MatrixSlot columns, const Vector& log_scale) const {
  const bool is_narrow = stage_.space->passive_dim() > 0 && (stage_.sobol || !stage_.checked) &&
                         log_scale.size() >= kLeastNarrowTerms;
  return is_narrow ? Moments::narrow_of(columns, log_scale) : Moments::of(columns, log_scale);
}

// A draw whose densities overflow, or are lost in rounding, counts for its own component alone.
// Which points those are does not depend on who drew them, so each ratio keeps the mean of 1 that
// the control variates rely on.
void Block::mend_lost(MatrixSlot ratios, Index first_row) {
  const Index n = ratios.rows();
  const auto log_q = batch.draws.log_q.segment(first_row, n);
  Vector is_blurred = Vector::Zero(n);
  stage_.proposal->mark_blurred(batch.draws.u.middleRows(first_row, n), is_blurred);
  if (owners_.empty() || (std::isfinite(log_q.sum()) && is_blurred.sum() == 0)) return;
  for (Index i = 0; i < n; ++i) {
    if (std::isfinite(log_q[i]) && is_blurred[i] == 0) continue;
    const Index owner = owners_[first_row + i];
    ratios.row(i).setZero();
    ratios(i, owner) = 1 / stage_.proposal->weights()[owner];
  }
}

// With r_j = alpha_j q_j / q, a draw from component j counts r_j^power / sum_k r_k^power in place
// of r_j, which is the same as changing its q.
void Block::apply_power_heuristic(const MatrixView& ratios, Index first_row) {
  const Vector& alpha = stage_.proposal->weights();
  const auto powered = [&](const Vector& r) { return exp_of(stage_.power * log_of(r)); };
  Vector total = Vector::Zero(ratios.rows());
  for (Index j = 0; j < ratios.cols(); ++j) total += powered(alpha[j] * ratios.col(j));
  for (const Stratum& s : strata_) {
    const Index from = std::max(s.row, first_row);
    const Index n = std::min(s.row + s.count, first_row + ratios.rows()) - from;
    if (n <= 0) continue;
    const Vector own = alpha[s.component] * ratios.col(s.component).segment(from - first_row, n);
    batch.draws.log_q.segment(from, n) +=
        log_of(total.segment(from - first_row, n)) - (stage_.power - 1) * log_of(own);
  }
}

// A stratum of one draw has no scatter of its own, and keeps its deviation from the block's mean.
Matrix Block::within_strata(Matrix columns) const {
  for (const Stratum& s : strata_) {
    if (s.count == 1) continue;
    auto own = columns.middleRows(s.row, s.count);
    const auto n = static_cast<double>(s.count);
    const Eigen::RowVectorXd mean = own.colwise().mean();
    own = (own.rowwise() - mean) * std::sqrt(n / (n - 1));
  }
  return gram(columns);
}

}  // namespace convexis
