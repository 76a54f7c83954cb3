#include "core/laws/warp.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

using Array = Eigen::ArrayXd;

constexpr double kLongestReach = 50;
// In the log: the most that a flare may widen a coordinate by.
constexpr double kWidestFlare = 17.5;
// In standardised coordinates. Nearer in, no draw has passed through flares enough to be blurred.
constexpr double kSharpRange = 20;
// Some hundreds of times the rounding of a double. A point is blurred if so small a relative change
// moves its z by 1.
constexpr double kBlurringChange = 1e-13;

Array pivot_of(const WarpLayer& layer, const MatrixView& y) {
  return y.col(0).array().max(-layer.reach).min(layer.reach);
}

Array shift_of(const Matrix& bend, Index j, const Array& t) {
  return bend(j, 0) + t * (bend(j, 1) + t * bend(j, 2));
}

// sinh(power asinh(x)), adding the log of its slope to log_slope if that is not null.
Array sinh_power(const Array& x, double power, VectorSlot* log_slope) {
  const Array root = (1 + x.square().min(1e300)).sqrt();
  const Array grown = exp_of(power * log_of((x.abs() + root).matrix()));
  const Array shrunk = grown.inverse();
  if (log_slope != nullptr) *log_slope += log_of((power / 2 * (grown + shrunk) / root).matrix());
  return x.sign() * (grown - shrunk) / 2;
}

void straighten_layer(const WarpLayer& layer, Matrix& y, VectorSlot log_jacobian) {
  for (Index j = 0; j < layer.tail.size(); ++j) {
    const double gain = 3 * (layer.tail[j] - 1);
    if (gain <= 0) continue;
    y.col(j) = sinh_power(gain * y.col(j), 1 / layer.tail[j], &log_jacobian);
    log_jacobian.array() += std::log(gain);
  }
  Array work(y.rows());
  if (layer.bend.size() > 0) {
    const Array t = pivot_of(layer, y);
    for (Index j = 1; j < y.cols(); ++j) {
      work = t * -layer.bend(j, 3);
      kernels().exp(work.data(), layer.bend(j, 4), work.size(), work.data());
      y.col(j) =
          (y.col(j).array() - layer.bend(j, 0) - t * (layer.bend(j, 1) + t * layer.bend(j, 2))) *
          work;
    }
    log_jacobian.array() -= t * layer.bend.col(3).sum() + layer.bend.col(4).sum();
    return;
  }
  // The slopes are between 1/2 and 20, so a few dozen can share one logarithm.
  Array slopes = Array::Ones(y.rows());
  for (Index j = 0; j < layer.skew.size(); ++j) {
    const double k = layer.skew[j];
    if (k != 0) {
      auto own = y.col(j).array();
      work = ((own + 3 * k).square() + 9 * (1 - k * k)).sqrt();
      slopes *= (1 - k * (own + 3 * k) / work) * (1 / (1 - k * k));
      own = (own + 3 * k - k * work) * (1 / (1 - k * k));
    }
    if (j % 32 < 31 && j + 1 < layer.skew.size()) continue;
    log_jacobian += log_of(slopes.matrix());
    slopes.setOnes();
  }
}

void bend_layer(const WarpLayer& layer, MatrixSlot z) {
  for (Index j = 0; j < layer.tail.size(); ++j) {
    const double gain = 3 * (layer.tail[j] - 1);
    if (gain > 0) z.col(j) = sinh_power(z.col(j), layer.tail[j], nullptr) / gain;
  }
  if (layer.bend.size() > 0) {
    const Array t = pivot_of(layer, z);
    for (Index j = 1; j < z.cols(); ++j) {
      z.col(j) =
          z.col(j).array() * exp_of((t * layer.bend(j, 3)).matrix(), -layer.bend(j, 4)).array() +
          shift_of(layer.bend, j, t);
    }
    return;
  }
  for (Index j = 0; j < layer.skew.size(); ++j) {
    if (layer.skew[j] != 0)
      z.col(j).array() += layer.skew[j] * ((z.col(j).array().square() + 9).sqrt() - 3);
  }
}

std::vector<WarpLayer> layers_of(const Record& record) {
  std::vector<WarpLayer> layers;
  for (const Record& item : record.items()) {
    layers.push_back({item["centre"].vector(), item["matrix"].matrix(), item["skew"].vector(),
                      item["bend"].matrix(), item["tail"].vector()});
    layers.back().reach = item["reach"].number_or(WarpLayer::kUnstatedReach);
  }
  return layers;
}

}  // namespace

void extend_reach(WarpLayer& layer) {
  if (layer.bend.size() == 0) return;
  const double flare = layer.bend.col(3).cwiseAbs().maxCoeff();
  layer.reach = std::max(layer.reach, std::min(kLongestReach, kWidestFlare / flare));
}

Warp::Warp(std::vector<WarpLayer> layers) : layers_(std::move(layers)) {
  for (const WarpLayer& layer : layers_) {
    const Index d = layers_.front().centre.size();
    const bool is_pivot = layer.bend.rows() == d && layer.bend.cols() == 5;
    if (layer.centre.size() != d || layer.matrix.rows() != d || layer.matrix.cols() != d ||
        !(layer.reach > 0) || layer.skew.size() + layer.tail.size() + layer.bend.rows() != d ||
        !(is_pivot || layer.skew.size() == d || layer.tail.size() == d)) {
      throw Error("A fitted proposal is damaged.");
    }
    inverses_.push_back(invert(layer.matrix));
    log_volume_ += log_determinant(layer.matrix);
  }
}

Warp::Warp(const Record& record) : Warp(layers_of(record)) {}

Matrix Warp::straighten(const MatrixView& x, VectorSlot log_jacobian) const {
  Matrix y = x;
  for (const WarpLayer& layer : layers_) {
    for (Index j = 0; j < y.cols(); ++j) {
      if (layer.centre[j] != 0) y.col(j).array() -= layer.centre[j];
    }
    if (!layer.matrix.isIdentity(0)) y = product(y, layer.matrix);
    straighten_layer(layer, y, log_jacobian);
  }
  log_jacobian.array() += log_volume_;
  return y;
}

void Warp::bend(MatrixSlot z) const {
  for (std::size_t k = layers_.size(); k-- > 0;) {
    bend_layer(layers_[k], z);
    z = plus_row(product(z, inverses_[k]), layers_[k].centre);
  }
}

bool Warp::same_as(const Warp& other) const {
  const auto same = [](const WarpLayer& a, const WarpLayer& b) {
    return a.centre.size() == b.centre.size() && a.skew.size() == b.skew.size() &&
           a.bend.size() == b.bend.size() && a.centre == b.centre && a.matrix == b.matrix &&
           a.skew == b.skew && a.bend == b.bend && a.tail == b.tail && a.reach == b.reach;
  };
  return this == &other || std::equal(layers_.begin(), layers_.end(), other.layers_.begin(),
                                      other.layers_.end(), same);
}

Record Warp::describe() const {
  Record list = Record::list();
  for (const WarpLayer& layer : layers_) {
    Record item = Record()
                      .set("centre", layer.centre)
                      .set("matrix", layer.matrix)
                      .set("skew", layer.skew)
                      .set("bend", layer.bend)
                      .set("tail", layer.tail);
    if (layer.reach != WarpLayer::kUnstatedReach) item.set("reach", layer.reach);
    list.push(std::move(item));
  }
  return list;
}

WarpPtr warp_of(std::vector<WarpLayer> layers) {
  return layers.empty() ? nullptr : std::make_shared<Warp>(std::move(layers));
}

void Warped::draw(Source& source, MatrixSlot x) const {
  base_->draw(source, x);
  warp_->bend(x);
}

void Warped::log_density(const MatrixView& x, VectorSlot out) const {
  Vector log_jacobian = Vector::Zero(x.rows());
  base_->log_density(warp_->straighten(x, log_jacobian), out);
  out += log_jacobian;
}

void Warped::mark_blurred(const MatrixView& x, VectorSlot marks) const {
  if (x.size() == 0 || x.cwiseAbs().maxCoeff() < kSharpRange) return;
  const Rows far =
      rows_where(x.rows(), [&](Index i) { return x.row(i).cwiseAbs().maxCoeff() >= kSharpRange; });
  Matrix points = take_rows(x, far);
  Vector unused = Vector::Zero(points.rows());
  const Matrix z = warp_->straighten(points, unused);
  // Unequal changes, since a sheet runs about straight away from the origin.
  for (Index j = 0; j < points.cols(); ++j)
    points.col(j) *= 1 + kBlurringChange * std::cos(static_cast<double>(2 * j));
  const Vector moves = squared_row_norms(warp_->straighten(points, unused) - z);
  for (Index k = 0; k < moves.size(); ++k) {
    if (!(moves[k] < 1)) marks[far[k]] = 1;
  }
}

Record Warped::describe() const {
  return Record()
      .set("family", "warped")
      .set("dim", dim())
      .set("base", base_->describe())
      .set("layers", warp_->describe());
}

LawPtr warped_law(LawPtr base, WarpPtr warp) {
  if (!warp) return base;
  return std::make_shared<Warped>(std::move(base), std::move(warp));
}

LawPtr make_warped(const Record& record) {
  return warped_law(make_law(record["base"]), std::make_shared<Warp>(record["layers"]));
}

}  // namespace convexis
