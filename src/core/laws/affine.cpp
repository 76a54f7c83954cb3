#include "core/laws/affine.h"

#include <cmath>
#include <utility>

#include "core/support/linalg.h"

namespace convexis {
namespace {

class Affine final : public Law {
 public:
  Affine(LawPtr base, Vector location, Matrix scale)
      : base_(std::move(base)), location_(std::move(location)), scale_(std::move(scale)) {
    if (location_.size() != dim() || scale_.rows() != dim() || scale_.cols() != dim()) {
      throw Error("An affine law's location and scale must match the dimension of its base.");
    }
    log_volume_ = log_determinant(scale_);
    if (!std::isfinite(log_volume_)) throw Error("An affine law's scale must be invertible.");
    inverse_ = invert(scale_).transpose();
  }

  Index dim() const override { return base_->dim(); }
  void draw(Source& source, MatrixSlot x) const override {
    base_->draw(source, x);
    forward(x);
  }
  void log_density(const MatrixView& x, VectorSlot out) const override {
    base_->log_density(backward(x), out);
    out.array() -= log_volume_;
  }
  Record describe() const override {
    return Record()
        .set("family", "affine")
        .set("dim", dim())
        .set("base", base_->describe())
        .set("location", location_)
        .set("scale", scale_);
  }
  bool calls_host() const override { return base_->calls_host(); }
  void mark_blurred(const MatrixView& x, VectorSlot marks) const override {
    base_->mark_blurred(backward(x), marks);
  }
  Index latent_dim() const override { return base_->latent_dim(); }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const override {
    base_->transport(u, x, log_ratio);
    forward(x);
  }
  bool standardise(const MatrixView& x, MatrixSlot u) const override {
    return base_->standardise(backward(x), u);
  }

 private:
  void forward(MatrixSlot y) const {
    y = product(y, scale_.transpose()).rowwise() + location_.transpose();
  }
  Matrix backward(const MatrixView& x) const {
    return product(x.rowwise() - location_.transpose(), inverse_);
  }

  LawPtr base_;
  Vector location_;
  Matrix scale_;
  Matrix inverse_;
  double log_volume_;
};

}  // namespace

LawPtr affine_law(LawPtr base, Vector location, Matrix scale) {
  return std::make_shared<Affine>(std::move(base), std::move(location), std::move(scale));
}

LawPtr make_affine(const Record& record) {
  return affine_law(make_law(record["base"]), record["location"].vector(),
                    record["scale"].matrix());
}

}  // namespace convexis
