#include "core/laws/cornered.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/linalg.h"
#include "core/support/rows.h"
#include "core/support/special.h"

namespace convexis {
namespace {

// In standard deviations. A face is moved out by more than the table and its differences are off.
constexpr double kFaceSlack = 0.005;

}  // namespace

Cornered::Cornered(Polyhedron shape, std::vector<Index> pivots, LawPtr base)
    : shape_(std::move(shape)), pivots_(std::move(pivots)), base_(std::move(base)) {
  const Index count = size_of(pivots_);
  bool is_sound = count > 0 && shape_.inputs.rows() > 1 && shape_.inputs.cols() == dim() &&
                  shape_.slopes.rows() == dim() && shape_.slopes.cols() == count &&
                  shape_.levels.size() == count && shape_.inputs.allFinite() &&
                  shape_.slopes.allFinite() && shape_.levels.allFinite();
  for (Index k = 0; is_sound && k < count; ++k) {
    const Index j = pivots_[k];
    is_sound = j >= 0 && j < dim() && shape_.slopes(j, k) != 0;
    // No earlier face may depend on it, unless it is that face's pivot too.
    for (Index earlier = 0; is_sound && earlier < k; ++earlier) {
      is_sound = pivots_[earlier] == j ? pivots_[earlier + 1] == j &&
                                             shape_.slopes(j, earlier) * shape_.slopes(j, k) > 0
                                       : shape_.slopes(j, earlier) == 0;
    }
  }
  if (!is_sound) throw Error("A fitted proposal is damaged.");
}

Vector Cornered::input(Index j, const VectorView& u) const {
  const auto last = static_cast<double>(shape_.inputs.rows() - 1);
  return u.unaryExpr([&](double value) {
    const double place = (value / kTableReach + 1) * last / 2;
    const double within = place > 0 ? std::min(place, last) : 0;
    const auto k = static_cast<Index>(std::min(within, last - 1));
    const double low = shape_.inputs(k, j);
    return low + (within - static_cast<double>(k)) * (shape_.inputs(k + 1, j) - low);
  });
}

Matrix Cornered::inputs(const MatrixView& u) const {
  Matrix x(u.rows(), dim());
  for (Index j = 0; j < dim(); ++j) x.col(j) = input(j, u.col(j));
  return x;
}

Index Cornered::end_of_pivot(Index first) const {
  Index end = first;
  while (end < size_of(pivots_) && pivots_[end] == pivots_[first]) ++end;
  return end;
}

Vector Cornered::least_place(const Matrix& x, Index first, Index end, double way) const {
  const Index j = pivots_[first];
  Vector bound = Vector::Constant(x.rows(), -kInf);
  for (Index k = first; k < end; ++k) {
    Vector others = shape_.slopes.col(k);
    others[j] = 0;
    const Vector left = shape_.levels[k] - product(x, others).array();
    bound = bound.cwiseMax(left / std::abs(shape_.slopes(j, k)));
  }
  const double* table = shape_.inputs.col(j).data();
  const Index last = shape_.inputs.rows() - 1;
  return bound.unaryExpr([&](double value) {
    const double wanted = way * value;
    const Index k = std::upper_bound(table, table + last + 1, wanted) - table;
    // Beyond the table's near end nothing is cut off, and at its far end all but a sliver is.
    if (k == 0 || k > last) return (k == 0) == (way > 0) ? -kInf : kTableReach;
    const double place =
        static_cast<double>(k - 1) + (wanted - table[k - 1]) / (table[k] - table[k - 1]);
    return way * kTableReach * (2 * place / static_cast<double>(last) - 1) - kFaceSlack;
  });
}

void Cornered::draw(Source& source, MatrixSlot u) const {
  base_->draw(source, u);
  Matrix x = inputs(u);
  for (Index first = 0; first < size_of(pivots_); first = end_of_pivot(first)) {
    const Index j = pivots_[first];
    const double way = std::copysign(1.0, shape_.slopes(j, first));
    const Vector least = least_place(x, first, end_of_pivot(first), way).cwiseMax(-2 * kTableReach);
    const Vector log_tail = normal_log_tails(u.col(j)).upper + normal_log_tails(least).upper;
    for (Index i = 0; i < u.rows(); ++i)
      u(i, j) =
          way * std::max(normal_upper_quantile(std::min(log_tail[i], -1e-17)), least[i] + 1e-12);
    x.col(j) = input(j, u.col(j));
  }
}

void Cornered::log_density(const MatrixView& u, VectorSlot out) const {
  base_->log_density(u, out);
  const Matrix x = inputs(u);
  for (Index first = 0; first < size_of(pivots_); first = end_of_pivot(first)) {
    const Index j = pivots_[first];
    const double way = std::copysign(1.0, shape_.slopes(j, first));
    const Vector least = least_place(x, first, end_of_pivot(first), way).cwiseMax(-2 * kTableReach);
    out = (way * u.col(j).array() >= least.array())
              .select(out - normal_log_tails(least).upper, -kInf);
  }
}

Record Cornered::describe() const {
  return Record()
      .set("family", "cornered")
      .set("dim", dim())
      .set("inputs", shape_.inputs)
      .set("slopes", shape_.slopes)
      .set("levels", shape_.levels)
      .set("pivots", std::vector<double>(pivots_.begin(), pivots_.end()))
      .set("base", base_->describe());
}

LawPtr make_cornered(const Record& record) {
  const Vector given = record["pivots"].vector();
  std::vector<Index> pivots;
  for (Index k = 0; k < given.size(); ++k) pivots.push_back(Record(given[k]).count());
  return std::make_shared<Cornered>(
      Polyhedron{record["inputs"].matrix(), record["slopes"].matrix(), record["levels"].vector()},
      std::move(pivots), make_law(record["base"]));
}

}  // namespace convexis
