#include "core/laws/warp.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/linalg.h"

namespace convexis {
namespace {

using Array = Eigen::ArrayXd;

// Beyond the reach of any sample the bend stops growing, so that heavy tails cannot overflow.
Array pivot_of(const MatrixView& y) { return y.col(0).array().max(-7.0).min(7.0); }

Array shift_of(const Matrix& bend, Index j, const Array& t) {
  return bend(j, 0) + t * (bend(j, 1) + t * bend(j, 2));
}

void straighten_layer(const WarpLayer& layer, Matrix& y, VectorSlot log_jacobian) {
  if (layer.bend.size() > 0) {
    const Array t = pivot_of(y);
    for (Index j = 1; j < y.cols(); ++j) {
      y.col(j) = (y.col(j).array() - shift_of(layer.bend, j, t)) *
                 exp_of((t * -layer.bend(j, 3)).matrix(), layer.bend(j, 4)).array();
    }
    log_jacobian.array() -= t * layer.bend.col(3).sum() + layer.bend.col(4).sum();
    return;
  }
  for (Index j = 0; j < y.cols(); ++j) {
    const double k = layer.skew[j];
    if (k == 0) continue;
    const Array a = y.col(j).array() + 3 * k;
    const Array root = (a.square() + 9 * (1 - k * k)).sqrt();
    y.col(j) = (a - k * root) * (1 / (1 - k * k));
    log_jacobian += log_of(((1 - k * a / root) * (1 / (1 - k * k))).matrix());
  }
}

void bend_layer(const WarpLayer& layer, MatrixSlot z) {
  if (layer.bend.size() > 0) {
    const Array t = pivot_of(z);
    for (Index j = 1; j < z.cols(); ++j) {
      z.col(j) =
          z.col(j).array() * exp_of((t * layer.bend(j, 3)).matrix(), -layer.bend(j, 4)).array() +
          shift_of(layer.bend, j, t);
    }
    return;
  }
  for (Index j = 0; j < z.cols(); ++j) {
    if (layer.skew[j] != 0)
      z.col(j).array() += layer.skew[j] * ((z.col(j).array().square() + 9).sqrt() - 3);
  }
}

std::vector<WarpLayer> layers_of(const Record& record) {
  std::vector<WarpLayer> layers;
  for (const Record& item : record.items()) {
    layers.push_back({item["centre"].vector(), item["matrix"].matrix(), item["skew"].vector(),
                      item["bend"].matrix()});
  }
  return layers;
}

}  // namespace

Warp::Warp(std::vector<WarpLayer> layers) : layers_(std::move(layers)) {
  for (const WarpLayer& layer : layers_) {
    const Index d = layers_.front().centre.size();
    const bool is_pivot = layer.bend.rows() == d && layer.bend.cols() == 5;
    if (layer.centre.size() != d || layer.matrix.rows() != d || layer.matrix.cols() != d ||
        (layer.bend.size() > 0 ? !is_pivot : layer.skew.size() != d)) {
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
    y.rowwise() -= layer.centre.transpose();
    y = product(y, layer.matrix);
    straighten_layer(layer, y, log_jacobian);
  }
  log_jacobian.array() += log_volume_;
  return y;
}

void Warp::bend(MatrixSlot z) const {
  for (std::size_t k = layers_.size(); k-- > 0;) {
    bend_layer(layers_[k], z);
    z = product(z, inverses_[k]).rowwise() + layers_[k].centre.transpose();
  }
}

bool Warp::same_as(const Warp& other) const {
  const auto same = [](const WarpLayer& a, const WarpLayer& b) {
    return a.centre.size() == b.centre.size() && a.skew.size() == b.skew.size() &&
           a.bend.size() == b.bend.size() && a.centre == b.centre && a.matrix == b.matrix &&
           a.skew == b.skew && a.bend == b.bend;
  };
  return this == &other || std::equal(layers_.begin(), layers_.end(), other.layers_.begin(),
                                      other.layers_.end(), same);
}

Record Warp::describe() const {
  Record list = Record::list();
  for (const WarpLayer& layer : layers_) {
    list.push(Record()
                  .set("centre", layer.centre)
                  .set("matrix", layer.matrix)
                  .set("skew", layer.skew)
                  .set("bend", layer.bend));
  }
  return list;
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
