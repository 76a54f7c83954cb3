#include "core/laws/dome.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/laws/soft_tail.h"
#include "core/support/linalg.h"

namespace convexis {

Vector Roof::over(const MatrixView& v) const {
  Vector out = Vector::Constant(v.rows(), height);
  Vector sum(v.rows());
  for (Index j = 0; j < v.cols(); ++j) {
    const Vector own = v.col(j).cwiseMax(low[j]).cwiseMin(high[j]);
    sum.setZero();
    for (Index k = powers.cols(); k-- > 0;) sum = (sum.array() + powers(j, k)) * own.array();
    out += sum;
  }
  return out;
}

Dome::Dome(Roof roof, double slope, LawPtr across)
    : roof_(std::move(roof)),
      slope_(slope),
      across_(std::move(across)),
      unturning_(roof_.axes.transpose()) {
  const Index m = across_->dim();
  if (dim() != m + 1 || roof_.axes.cols() != dim() || roof_.powers.rows() != m ||
      roof_.low.size() != m || roof_.high.size() != m || !(slope > 0) ||
      !std::isfinite(roof_.axes.sum() + roof_.height + roof_.powers.sum() + slope)) {
    throw Error("A fitted proposal is damaged.");
  }
}

void Dome::draw(Source& source, MatrixSlot u) const {
  source.uniform(u.leftCols(1));
  across_->draw(source, u.rightCols(dim() - 1));
  SoftTail(roof_.over(u.rightCols(dim() - 1)), slope_).place(u.col(0));
  u = product(u, unturning_);
}

void Dome::log_density(const MatrixView& u, VectorSlot out) const {
  const Matrix z = product(u, roof_.axes);
  across_->log_density(z.rightCols(dim() - 1), out);
  out += SoftTail(roof_.over(z.rightCols(dim() - 1)), slope_).log_ratio(z.col(0));
  out.array() -= (z.col(0).array().square() + kLogTwoPi) / 2;
}

Record Dome::describe() const {
  return Record()
      .set("family", "dome")
      .set("dim", dim())
      .set("axes", roof_.axes)
      .set("height", roof_.height)
      .set("powers", roof_.powers)
      .set("low", roof_.low)
      .set("high", roof_.high)
      .set("slope", slope_)
      .set("across", across_->describe());
}

LawPtr make_dome(const Record& record) {
  return std::make_shared<Dome>(
      Roof{record["axes"].matrix(), record["height"].number(), record["powers"].matrix(),
           record["low"].vector(), record["high"].vector()},
      record["slope"].number(), make_law(record["across"]));
}

}  // namespace convexis
