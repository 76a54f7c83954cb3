#include "core/adapt/auto/surrogate/training.h"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <utility>

#include "core/adapt/auto/surrogate/placement.h"
#include "core/adapt/auto/surrogate/regression.h"
#include "core/run/run.h"
#include "core/sample/absence.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kMostSurrogateDimensions = 15;
constexpr Index kMostSurrogateColumns = 6;
// Sobol points integrate a smooth function so well that they soon catch up.
constexpr Index kSmoothBudgets = 1500;
// The training has half of the first evaluations, and a smaller part of any more.
constexpr Index kFirstEvaluations = 400;
constexpr Index kPartsOfMore = 8;
// The time of a fit grows as the cube of its nodes.
constexpr Index kMostLearnt = 200;
constexpr Index kBatches = 12;
// Batches are multiples of this, which keeps 2 or 4 workers busy.
constexpr Index kBatchUnit = 4;
constexpr Index kLargestBatch = 16;
// Until an event has been hit, each batch may reach this much further out than the last.
constexpr double kRadiusStep = 1.5;
constexpr Index kMostLeads = 4;

// With less doubt than this of its own, a surrogate has nothing more to learn.
constexpr double kSettledDoubt = 0.02;
// A fitted proposal leaves about this error in one draw, if it has had this budget.
constexpr double kRivalDoubt = 0.4;
constexpr double kRivalBudget = 800;
// The caution rests on the errors of so many of the latest forecasts.
constexpr Index kRecentErrors = 16;
constexpr double kLargestCaution = 5;
// In sd: a forecast that is this far off is a surprise.
constexpr double kSurprise = 4;

Index training_allowance(Index left) {
  return std::min(left, kFirstEvaluations) / 2 +
         std::max<Index>(left - kFirstEvaluations, 0) / kPartsOfMore;
}

class Trainer {
 public:
  Trainer(Run& run, const Frame& frame, Index allowance)
      : run_(run),
        problem_(run.problem()),
        frame_(frame),
        end_(run.used() + allowance),
        batch_(std::clamp(allowance / kBatches / kBatchUnit * kBatchUnit, kBatchUnit, kLargestBatch)),
        population_(problem_, frame.space->latent_dim()),
        radius_(population_.radius()),
        tried_(0, frame.space->latent_dim()),
        errors_(0, problem_.first->outputs()) {}

  // `tolerable` is the doubt above which the surrogate is given up.
  std::optional<Trained> train(double tolerable) {
    const Matrix first = first_points();
    learn(first, evaluate(first));
    std::vector<double> doubts;
    while (refit()) {
      doubts.push_back(population_.doubt());
      if (std::getenv("CVX_DEBUG")) {
        const auto& c = surrogate_.columns[0];
        std::fprintf(stderr, "n %ld doubt %.3g own %.3g p %.3g R %.2f caution %.2f scale %d %.3g %.3g turned %d trend %.1f noise %.1f len %.2f %.2f surprise %d\n",
          (long)tried_.rows(), population_.doubt(), population_.own_doubt(), std::exp(population_.stakes()[0].log_size), radius_, c.caution,
          c.scale.is_straight, c.scale.centre, c.scale.width, !c.process.shape().axes.isIdentity(0), c.process.shape().log_trend, c.process.shape().log_noise,
          c.process.shape().log_lengths.minCoeff(), c.process.shape().log_lengths.maxCoeff(), is_surprised_);
      }
      const bool is_over = left() <= 0 || nodes_.rows() >= kMostLearnt;
      if (!(doubts.back() <= tolerable) && (is_over || is_stalled(doubts, tolerable))) break;
      if (is_over) {
        return Trained{std::move(surrogate_), population_.doubtful_law(run_.next_key()),
                       population_.wide_law(), doubts.back(), is_surprised_};
      }
      next_batch();
    }
    return std::nullopt;
  }

 private:
  Index left() const { return end_ - run_.used(); }

  // Whether, at its recent pace, the doubt would not become tolerable in the batches that are left.
  bool is_stalled(const std::vector<double>& doubts, double tolerable) const {
    const Index count = size_of(doubts);
    if (count < 4 || nodes_.rows() < 30 + 5 * tried_.cols()) return false;
    const double pace = std::min(std::log(doubts.back() / doubts[count - 4]) / 3, 0.0);
    const auto ahead = static_cast<double>(std::min(left(), kMostLearnt - nodes_.rows()) / batch_);
    return !(doubts.back() * std::exp(pace * ahead) < 1.5 * tolerable);
  }

  // The origin, any places that are known, and enough others for a plane and a check of it.
  Matrix first_points() {
    const Index d = tried_.cols();
    const Index count = std::min((d + 3 + kBatchUnit) / kBatchUnit * kBatchUnit, left());
    Matrix out = Matrix::Zero(1, d);
    for (const Finding& place : frame_.findings.places()) {
      if (2 * out.rows() < count && place.point.norm() > 1) append_rows(out, place.point.transpose());
    }
    append_rows(out, filling_points(out, 0.8 * radius_, count - out.rows(), nullptr, population_,
                                    run_.next_key()));
    return out;
  }

  // The surrogate's columns, with NaN where the function may lack a value and does.
  Matrix evaluate(const Matrix& u) {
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

  void learn(const Matrix& u, const Matrix& values) {
    append_rows(nodes_, u);
    append_rows(values_, values);
  }

  // Each value's distance from its forecast, in the process's own sd. 0 where it is not finite.
  Matrix errors_of(const Matrix& u, const Matrix& values) const {
    Matrix out = values;
    Vector mean(u.rows());
    Vector sd(u.rows());
    for (Index k = 0; k < out.cols(); ++k) {
      const Surrogate::Column& own = surrogate_.columns[k];
      own.process.predict(u, mean, sd);
      out.col(k) = (own.scale.of(values.col(k)) - mean).cwiseQuotient(sd).cwiseAbs();
    }
    return out.array().isFinite().select(out, 0.0);
  }

  // The same in the forecast's sd, where a value is on the other side of a level, and otherwise 0.
  Vector upsets_of(const Matrix& u, const Matrix& values) const {
    const Forecast forecast = surrogate_.forecast(u);
    Vector out = Vector::Zero(u.rows());
    for (const Level& level : population_.levels()) {
      const Vector standing = surrogate_.standing(forecast, level.column, level.value);
      for (Index i = 0; i < u.rows(); ++i) {
        if ((values(i, level.column) - level.value) * standing[i] < 0)
          out[i] = std::max(out[i], std::abs(standing[i]));
      }
    }
    return out;
  }

  // A quarter of a batch fills gaps. Once the surrogate is settled all points do, in batches that
  // grow, and it learns from those that it forecast worst.
  void next_batch() {
    const bool is_settled = population_.own_doubt() < kSettledDoubt && !is_surprised_;
    const Index room = kMostLearnt - nodes_.rows();
    Index size = is_settled ? std::max(batch_, tried_.rows() / 2 / batch_ * batch_) : batch_;
    if (left() < size + kBatchUnit / 2) size = left();
    Matrix u = telling_points(surrogate_, population_, radius_,
                              is_settled ? 0 : size - std::max<Index>(size / 4, 1), run_.next_key());
    const Index telling = u.rows();
    Matrix taken = tried_;
    append_rows(taken, u);
    append_rows(u, filling_points(taken, radius_, size - telling, &surrogate_, population_,
                                  run_.next_key()));
    const Matrix values = evaluate(u);
    const Matrix errors = errors_of(u, values);
    const Vector upsets = upsets_of(u, values);
    is_surprised_ = upsets.maxCoeff() > kSurprise;
    append_rows(errors_, errors.topRows(telling));
    const Vector worst = errors.rowwise().maxCoeff();
    const Rows kept = largest_rows(worst.cwiseMin(kSurprise * kSurprise) + kSurprise * upsets,
                                   is_settled ? std::min(batch_, room) : size);
    learn(take_rows(u, kept), take_rows(values, kept));
  }

  // Where a column's values matter most.
  double level_of(Index column) const {
    if (problem_.kind == Problem::Kind::kTail) return problem_.thresholds[column];
    return population_.levels().empty() ? kNaN : population_.levels().front().value;
  }

  double caution_of(Index column) const {
    const Index count = std::min(errors_.rows(), kRecentErrors);
    const double squares = errors_.col(column).tail(count).cwiseMin(2 * kLargestCaution).squaredNorm();
    // With no errors to go by, the process is taken to be twice as sure as it should be.
    return std::clamp(std::sqrt((squares + 8) / static_cast<double>(count + 2)), 1.0, kLargestCaution);
  }

  // Hits that are far apart. A region that only they have shown may be too small for wide draws.
  Matrix leads() const {
    if (problem_.kind != Problem::Kind::kTail) return {};
    const Matrix events = problem_.indicators(values_);
    const Matrix hits = take_rows(
        nodes_, rows_where(nodes_.rows(), [&](Index i) { return events.row(i).maxCoeff() > 0; }));
    return take_rows(hits, farthest_rows(hits, hits.topRows(0), kMostLeads));
  }

  bool refit() {
    Surrogate next;
    for (Index k = 0; k < values_.cols(); ++k) {
      run_.poll();
      // Only a score has a use for a value that is not finite.
      if (!problem_.has_score() && !values_.col(k).allFinite()) return false;
      std::optional<Surrogate::Column> column =
          fit_column(nodes_, values_.col(k), level_of(k),
                     surrogate_.columns.empty() ? nullptr : &surrogate_.columns[k]);
      if (!column) return false;
      column->caution = caution_of(k);
      next.columns.push_back(*std::move(column));
    }
    surrogate_ = std::move(next);
    population_.follow(surrogate_, leads(), run_.next_key());
    radius_ = std::fmin(population_.radius(), kRadiusStep * radius_);
    return population_.doubt() < kHuge;
  }

  Run& run_;
  const Problem& problem_;
  const Frame& frame_;
  Index end_;
  Index batch_;
  Population population_;
  double radius_;
  // Every point that was evaluated, and those that the surrogate is fitted to.
  Matrix tried_;
  Matrix nodes_;
  Matrix values_;
  // Of the forecasts at the points that were picked for their doubt.
  Matrix errors_;
  bool is_surprised_ = false;
  Surrogate surrogate_;
};

}  // namespace

bool suits_surrogate(const Problem& problem) {
  return !problem.discrete && !problem.second && problem.scenarios.empty() &&
         problem.dim() <= kMostSurrogateDimensions &&
         problem.first->outputs() <= kMostSurrogateColumns;
}

std::optional<Trained> train_surrogate(Run& run, const Frame& frame, Index left, Index otherwise) {
  const Problem& problem = run.problem();
  const Index d = frame.space->latent_dim();
  const bool is_one_mode = problem.is_posterior() && frame.findings.places().size() == 1 &&
                           frame.space->passive_dim() == 0 && frame.anchors.empty();
  const Index allowance = training_allowance(left);
  if (!suits_surrogate(problem) || !(frame.base == Frame::Base::kNormal || is_one_mode) ||
      d > kMostSurrogateDimensions || allowance < d + 3 ||
      left >= (problem.has_score() ? kSurrogateBudgets : kSmoothBudgets)) {
    return std::nullopt;
  }
  // What a warm-up on the function itself would leave, which a rare event on a small budget makes
  // almost anything beat.
  const auto rest = static_cast<double>(otherwise - allowance);
  const double tolerable = problem.has_score() ? kRivalDoubt * (1 + std::pow(kRivalBudget / rest, 2))
                                               : kRivalDoubt * std::min(100 / rest, 2.0);
  return Trainer(run, frame, allowance).train(tolerable);
}

}  // namespace convexis
