#include "core/laws/copula.h"

#include <algorithm>
#include <cmath>

#include "core/laws/product.h"

namespace convexis {
namespace {

class Copula final : public Law {
 public:
  explicit Copula(const Record& record)
      : base_(make_law(record["base"])),
        margin_(record.has("margin") ? make_law(record["margin"]) : nullptr),
        distinct_(make_laws(record["laws"])),
        index_(record["index"].vector()),
        marginals_(pick_laws(distinct_, index_)),
        has_density_(record["has_density"].flag()) {
    const bool are_single = marginals_.dim() == index_.size() && marginals_.latent_dim() == dim();
    if (!are_single || base_->dim() != dim() || base_->latent_dim() == 0 ||
        (margin_ && margin_->dim() != 1)) {
      throw Error("A copula is damaged.");
    }
  }

  Index dim() const override { return marginals_.dim(); }
  void draw(Source& source, MatrixSlot x) const override {
    Vector unused = Vector::Zero(x.rows());
    marginals_.transport(to_normal(base_->sample(source, x.rows())), x, unused);
  }
  Index latent_dim() const override { return base_->latent_dim(); }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const override {
    Matrix y(u.rows(), dim());
    base_->transport(u, y, log_ratio);
    marginals_.transport(to_normal(y), x, log_ratio);
  }
  bool standardise(const MatrixView& x, MatrixSlot u) const override {
    Matrix z(x.rows(), dim());
    return !margin_ && marginals_.standardise(x, z) && base_->standardise(z, u);
  }

  void log_density(const MatrixView& x, VectorSlot out) const override {
    out.setZero();
    if (!has_density_) return;
    Matrix y(x.rows(), dim());
    marginals_.standardise(x, y);
    for (Index j = 0; j < dim(); ++j) out -= from_normal(y.col(j));
    out += base_->log_density_of(y) + marginals_.log_density_of(x);
    out = (out.array() < kInf).select(out, -kInf);
  }

  Record describe() const override {
    return Record()
        .set("family", "copula")
        .set("dim", dim())
        .set("base", base_->describe())
        .set("margin", margin_ ? margin_->describe() : Record())
        .set("laws", describe_laws(distinct_))
        .set("index", index_)
        .set("has_density", has_density_);
  }
  bool calls_host() const override { return marginals_.calls_host(); }

  const Law& base() const { return *base_; }

 private:
  // The standard normal values with the same ranks as draws of the base.
  Matrix to_normal(const Matrix& y) const {
    if (!margin_) return y;
    Matrix z(y.rows(), dim());
    for (Index j = 0; j < dim(); ++j) margin_->standardise(y.col(j), z.col(j));
    return z;
  }

  // Undoes that for one coordinate, and returns the log density of the base's margin there.
  Vector from_normal(VectorSlot values) const {
    if (!margin_) return -(values.array().square() + kLogTwoPi) / 2;
    const Vector z = values;
    Vector unused = Vector::Zero(z.size());
    margin_->transport(z, values, unused);
    return margin_->log_density_of(values);
  }

  LawPtr base_;
  LawPtr margin_;
  std::vector<LawPtr> distinct_;
  Vector index_;
  Product marginals_;
  bool has_density_;
};

}  // namespace

LawPtr make_copula(const Record& record) { return std::make_shared<Copula>(record); }

const Law& without_marginals(const Law& law) {
  const auto* copula = dynamic_cast<const Copula*>(&law);
  return copula != nullptr ? copula->base() : law;
}

}  // namespace convexis
