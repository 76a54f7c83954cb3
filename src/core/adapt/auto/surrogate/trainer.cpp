#include "core/adapt/auto/surrogate/trainer.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/surrogate/hilltops.h"
#include "core/adapt/auto/surrogate/placement.h"
#include "core/numerics/farthest.h"
#include "core/run/run.h"
#include "core/sample/absence.h"

namespace convexis {
namespace {

// The first points keep within this share of the radius, and each batch may reach this many times
// as far as the last: a first fit can put the event anywhere.
constexpr double kFirstRadiusShare = 0.8;
constexpr double kRadiusStep = 1.5;
constexpr double kOffOrigin = 0.01;
constexpr Index kMostLeads = 4;
// A mean may be infinite if its mass leads this far past the usual radius, or if at the end this
// share of it lies beyond both that radius and every point that was tried.
constexpr double kFarthestMean = 5;
constexpr double kMostUntried = 0.02;
// The caution rests on the errors of so many of the latest forecasts, and on two imagined ones of
// this many sd.
constexpr Index kRecentErrors = 16;
constexpr double kImaginedError = 2;
constexpr double kLargestCaution = 5;
// Where the function is smoother than elsewhere, a forecast's sd may shrink to this share. That
// moves the next points to where it is rough. The final draws get no such relief, since they must
// also catch what no node has shown.
constexpr double kLeastTrainingWidening = 0.3;
// In sd: a forecast that is this far on the wrong side of a level is an upset.
constexpr double kUpset = 4;
// A hilltop that is forecast to fall short by less than this is tried.
constexpr double kTopWorthTrying = 10;
// As a share of the normal law's fall to the usual radius.
constexpr double kStillHigh = 0.5;
// A point of a survey that is forecast to within this teaches too little to repay a fit.
constexpr double kNewsError = 1.5;

// A posterior's frame already suits it.
std::vector<Inputs> inputs_for(Run& run, const Frame& frame) {
  if (run.problem().is_posterior()) return {Inputs{nullptr}};
  return likely_inputs(frame.space, run.next_key());
}

}  // namespace

Trainer::Trainer(Run& run, const Frame& frame)
    : run_(run),
      problem_(run.problem()),
      frame_(frame),
      population_(problem_, frame.space->latent_dim()),
      radius_(population_.radius()),
      tried_(0, frame.space->latent_dim()),
      errors_(0, problem_.first->outputs()),
      fitters_(problem_.first->outputs(), ColumnFitter(inputs_for(run, frame))) {}

// The surrogate's columns, with NaN where the function may lack a value and does.
Matrix Trainer::evaluate(const Matrix& u) {
  const Draws draws = run_.evaluate(frame_.space, u);
  append_rows(tried_, u);
  if (problem_.is_posterior()) return draws.log_base + squared_row_norms(u) / 2;
  Stage given;
  given.space = frame_.space;
  const Vector is_excused = judge_absence(problem_, given, u, draws.log_base).is_allowed;
  Matrix out = draws.values;
  for (Index i = 0; i < u.rows(); ++i) {
    if (std::isnan(draws.log_base[i]) && is_excused[i] == 0) run_.refuse(*frame_.space, u.row(i));
    if (!(draws.log_base[i] > -kInf)) out.row(i).setConstant(kNaN);
  }
  return out;
}

bool Trainer::begin(Index size) {
  // The origin itself is where functions such as sin(x) / x have no value.
  Matrix u(1, tried_.cols());
  Source::independent(run_.next_key()).normal(u);
  u *= kOffOrigin;
  for (const Finding& place : frame_.findings.places()) {
    if (2 * u.rows() < size && place.point.norm() > 1) append_rows(u, place.point.transpose());
  }
  append_rows(u,
              filling_points(u, kFirstRadiusShare * radius_, size - u.rows(), {}, run_.next_key()));
  return refit(u, evaluate(u));
}

bool Trainer::learn(Index size) {
  const Matrix telling = telling_points(surrogate_, population_, radius_,
                                        size - std::max<Index>(size / 4, 1), run_.next_key());
  return take_in(telling, size - telling.rows(), size);
}

bool Trainer::survey(Index size, Index kept) { return take_in(tried_.topRows(0), size, kept); }

bool Trainer::probe() {
  const Matrix u = spikes_.probes(surrogate_, population_, nodes_, values_, run_.next_key());
  if (u.rows() == 0) return true;
  if (!refit(u, evaluate(u))) return false;
  spikes_.judge(surrogate_, population_, values_);
  const Outlier& suspect = spikes_.suspect();
  const Level& level = population_.levels()[suspect.level];
  if (population_.stakes()[suspect.level].way * (values_(suspect.row, level.column) - level.value) <
      0)
    foothills_.offer({nodes_.row(suspect.row), suspect.level, suspect.lift});
  return true;
}

bool Trainer::ascend() {
  const std::optional<Foot> foot = foothills_.next(tried());
  if (!foot) return true;
  const Level level = population_.levels()[foot->level];
  const double way = population_.stakes()[foot->level].way;
  const ValueScale& scale = surrogate_.columns[level.column].scale;
  const auto excess = [&](const Matrix& at) -> Vector {
    return way * (scale.of(evaluate(at).col(level.column)).array() - scale.of(level.value));
  };
  Oracle oracle(excess, Foothills::cost(tried_.cols()));
  const Matrix u = Foothills::strides(oracle, foot->point, radius_);
  if (u.rows() == 0) return true;
  const Matrix values = evaluate(u);
  compare(u, values);
  return refit(u, values);
}

// Shows the watches new values beside their forecast, and returns that.
Forecast Trainer::compare(const Matrix& u, const Matrix& values) {
  Forecast forecast = surrogate_.forecast(u);
  // A few points can lie in a plane by chance.
  if (nodes() <= 3 * u.cols() + 10) return forecast;
  spikes_.observe(surrogate_, population_, forecast, values);
  foothills_.observe(surrogate_, population_, u, forecast, values);
  return forecast;
}

void Trainer::conclude() {
  for (Surrogate::Column& column : surrogate_.columns) column.least_widening = 1;
  population_.follow(surrogate_, leads(), run_.next_key());
}

void Trainer::embolden(double factor) {
  for (Surrogate::Column& column : surrogate_.columns) column.caution *= factor;
  population_.follow(surrogate_, leads(), run_.next_key());
}

// A posterior that is still high where the normal law has long since faded may go on for far
// beyond. The search for its mode has seen some of that too.
bool Trainer::has_long_tails() const {
  Trail seen = frame_.findings.trail;
  append_rows(seen.points, nodes_);
  append_rows(seen.log_density, values_.col(0) - squared_row_norms(nodes_) / 2);
  const double top = values_(0, 0);
  const double fall = std::pow(usual_radius(tried_.cols()), 2) / 2;
  const Trail high = seen.above(top - kStillHigh * fall);
  return (high.log_density + squared_row_norms(high.points) / 2).maxCoeff() >
         top + kStillHigh * fall;
}

std::optional<std::string> Trainer::flaw() const {
  if (spikes_.has_found()) return "unsettled:narrow";
  if (problem_.is_posterior() && has_long_tails()) return "unsettled";
  if (!problem_.has_score() && radius_ > usual_radius(tried_.cols()) + kFarthestMean)
    return "unsettled";
  return std::nullopt;
}

std::optional<std::string> Trainer::last_word() const {
  if (const std::optional<std::string> reason = flaw()) return reason;
  if (is_upset_ || has_unexplained_rise(outliers_of(surrogate_, population_, values_)))
    return "unsettled:regions";
  if (hilltops(kUpset).rows() > 0) return "unsettled:narrow";
  const double farthest =
      std::max(std::sqrt(squared_row_norms(tried_).maxCoeff()), usual_radius(tried_.cols()));
  if (!problem_.has_score() && population_.share_beyond(farthest) > kMostUntried)
    return "unsettled";
  return std::nullopt;
}

bool Trainer::take_in(const Matrix& telling, Index searching, Index kept) {
  const Matrix tops = hilltops(kTopWorthTrying);
  Matrix u = telling;
  append_rows(u, tops.topRows(std::min(tops.rows(), searching / 2)));
  const Index aimed = u.rows();
  Matrix taken = tried_;
  append_rows(taken, u);
  // What lies deep in an event that is known already changes nothing.
  const auto is_open = [&](const Matrix& at) -> Vector {
    if (population_.levels().size() != 1) return Vector::Ones(at.rows());
    const double way = population_.stakes().front().way;
    return indicator_above(-way * surrogate_.values(at).col(0),
                           -way * population_.levels().front().value);
  };
  append_rows(u, filling_points(taken, radius_, telling.rows() + searching - aimed, is_open,
                                run_.next_key()));
  const Matrix values = evaluate(u);
  const Forecast forecast = compare(u, values);
  const Matrix errors = errors_of(forecast, values);
  append_rows(errors_, errors.topRows(telling.rows()));
  const Vector upsets = upsets_of(forecast, values);
  is_upset_ = upsets.maxCoeff() > kUpset;
  // A point that was aimed at would be again, unless it is learnt.
  Vector news = errors.rowwise().maxCoeff() + kUpset * upsets;
  news.head(aimed).array() += kNewsError;
  Rows rows = largest_rows(news, std::min(kept, u.rows()));
  while (telling.rows() == 0 && !rows.empty() && news[rows.back()] < kNewsError) rows.pop_back();
  return rows.empty() || refit(take_rows(u, rows), take_rows(values, rows));
}

bool Trainer::refit(const Matrix& u, const Matrix& values) {
  append_rows(nodes_, u);
  append_rows(values_, values);
  // Only a score has a use for a value that is not finite.
  if (!problem_.has_score() && !values_.allFinite()) return false;
  Surrogate next;
  for (Index k = 0; k < values_.cols(); ++k) {
    run_.poll();
    std::optional<Surrogate::Column> column = fitters_[k].fit(nodes_, values_.col(k), level_of(k));
    if (!column) return false;
    column->caution = caution_of(k);
    column->least_widening = kLeastTrainingWidening;
    // Under a ceiling, a posterior's forecast has tails no heavier than the normal law's.
    if (problem_.is_posterior()) column->ceiling = values_.maxCoeff() + 1;
    next.columns.push_back(*std::move(column));
  }
  surrogate_ = std::move(next);
  population_.follow(surrogate_, leads(), run_.next_key());
  radius_ = std::fmin(population_.radius(), kRadiusStep * radius_);
  return population_.doubt() < kHuge;
}

// Each value's distance from its forecast, in the process's own sd. 0 where it is not finite.
Matrix Trainer::errors_of(const Forecast& forecast, const Matrix& values) const {
  Matrix out = values;
  for (Index k = 0; k < out.cols(); ++k) out.col(k) = surrogate_.columns[k].scale.of(values.col(k));
  out = (out - forecast.mean).cwiseQuotient(forecast.own_sd).cwiseAbs();
  return out.array().isFinite().select(out, 0.0);
}

// Where a value is on the other side of a level from its forecast, by how many sd that is.
Vector Trainer::upsets_of(const Forecast& forecast, const Matrix& values) const {
  Vector out = Vector::Zero(values.rows());
  for (const Level& level : population_.levels()) {
    const Vector standing = surrogate_.standing(forecast, level.column, level.value);
    for (Index i = 0; i < values.rows(); ++i) {
      if ((values(i, level.column) - level.value) * standing[i] < 0)
        out[i] = std::max(out[i], std::abs(standing[i]));
    }
  }
  return out;
}

// Where a column's values matter most.
double Trainer::level_of(Index column) const {
  if (problem_.kind == Problem::Kind::kTail) return problem_.thresholds[column];
  return population_.levels().empty() ? kNaN : population_.levels().front().value;
}

double Trainer::caution_of(Index column) const {
  const Index count = std::min(errors_.rows(), kRecentErrors);
  const double squares =
      errors_.col(column).tail(count).cwiseMin(2 * kLargestCaution).squaredNorm() +
      2 * kImaginedError * kImaginedError;
  return std::clamp(std::sqrt(squares / static_cast<double>(count + 2)), 1.0, kLargestCaution);
}

Matrix Trainer::hilltops(double sds) const {
  return doubtful_hilltops(surrogate_, population_, nodes_, values_, sds);
}

Matrix Trainer::hits() const {
  if (problem_.kind != Problem::Kind::kTail || nodes() == 0) return tried_.topRows(0);
  const Matrix events = problem_.indicators(values_);
  return take_rows(
      nodes_, rows_where(nodes_.rows(), [&](Index i) { return events.row(i).maxCoeff() > 0; }));
}

// Hits that are far apart. A region that only they have shown may be too small for wide draws.
Matrix Trainer::leads() const {
  const Matrix all = hits();
  return take_rows(all, farthest_rows(all, all.topRows(0), kMostLeads));
}

}  // namespace convexis
