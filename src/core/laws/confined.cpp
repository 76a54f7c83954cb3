#include "core/laws/confined.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/rows.h"

namespace convexis {
namespace {

// In shells. Any nearer to the radius, rounding could put a draw where it has no density.
constexpr double kLeastRoom = 1e-9;

}  // namespace

Confined::Confined(LawPtr base, double radius) : base_(std::move(base)), radius_(radius) {
  if (!(radius > kShell && radius < kInf))
    throw Error("The saved fit is damaged: a law has no room within its radius.");
}

// A draw that is t shells past the inner edge ends 1 / (1 + t) shells short of the radius.
void Confined::draw(Source& source, MatrixSlot u) const {
  base_->draw(source, u);
  const Vector lengths = squared_row_norms(u).cwiseSqrt();
  for (Index i = 0; i < u.rows(); ++i) {
    const double past = (lengths[i] - radius_) / kShell + 1;
    if (past > 0)
      u.row(i) *= (radius_ - kShell * std::max(1 / (1 + past), kLeastRoom)) / lengths[i];
  }
}

Matrix Confined::released(const MatrixView& u, VectorSlot log_jacobian) const {
  const Vector lengths = squared_row_norms(u).cwiseSqrt();
  Vector stretch = Vector::Ones(u.rows());
  for (Index i = 0; i < u.rows(); ++i) {
    const double room = (radius_ - lengths[i]) / kShell;
    if (room >= 1) continue;
    if (!(room > 0)) {
      log_jacobian[i] = -kInf;
      continue;
    }
    stretch[i] = (radius_ + kShell * (1 / room - 2)) / lengths[i];
    log_jacobian[i] += static_cast<double>(dim() - 1) * std::log(stretch[i]) - 2 * std::log(room);
  }
  return scale_rows(u, stretch);
}

void Confined::log_density(const MatrixView& u, VectorSlot out) const {
  Vector log_jacobian = Vector::Zero(u.rows());
  base_->log_density(released(u, log_jacobian), out);
  for (Index i = 0; i < u.rows(); ++i)
    out[i] = log_jacobian[i] > -kInf ? out[i] + log_jacobian[i] : -kInf;
}

void Confined::mark_blurred(const MatrixView& u, VectorSlot marks) const {
  Vector unused = Vector::Zero(u.rows());
  base_->mark_blurred(released(u, unused), marks);
}

Record Confined::describe() const {
  return Record()
      .set("family", "confined")
      .set("dim", dim())
      .set("base", base_->describe())
      .set("radius", radius_);
}

LawPtr make_confined(const Record& record) {
  return std::make_shared<Confined>(make_law(record["base"]), record["radius"].number());
}

}  // namespace convexis
