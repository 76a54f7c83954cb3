#include "core/laws/product_space.h"

#include <utility>

namespace convexis {
namespace {

class ProductSpace final : public Space {
 public:
  ProductSpace(LawPtr nominal, std::vector<SpacePtr> parts)
      : Space(std::move(nominal)), parts_(std::move(parts)) {
    Index columns = 0;
    for (const SpacePtr& part : parts_) {
      columns += part->dim();
      latent_dim_ += part->latent_dim();
    }
    if (columns != dim()) throw Error("A fitted proposal is damaged.");
  }
  Index dim() const override { return nominal()->dim(); }
  Index latent_dim() const override { return latent_dim_; }

  void map(const MatrixView& u, MatrixSlot x, VectorSlot log_base) const override {
    Vector own(u.rows());
    log_base.setZero();
    Index from = 0;
    Index to = 0;
    for (const SpacePtr& part : parts_) {
      part->map(u.middleCols(from, part->latent_dim()), x.middleCols(to, part->dim()), own);
      log_base += own;
      from += part->latent_dim();
      to += part->dim();
    }
  }

  bool invert(const MatrixView& x, MatrixSlot u) const override {
    Index at = 0;
    for (const SpacePtr& part : parts_) {
      const Index d = part->dim();
      if (part->latent_dim() != d || !part->invert(x.middleCols(at, d), u.middleCols(at, d)))
        return false;
      at += d;
    }
    return true;
  }

  Record describe() const override {
    Record parts = Record::list();
    for (const SpacePtr& part : parts_) parts.push(part->describe());
    return Record()
        .set("type", "product")
        .set("nominal", nominal()->describe())
        .set("parts", std::move(parts));
  }

 private:
  std::vector<SpacePtr> parts_;
  Index latent_dim_ = 0;
};

}  // namespace

SpacePtr product_space(LawPtr nominal, std::vector<SpacePtr> parts) {
  return std::make_shared<ProductSpace>(std::move(nominal), std::move(parts));
}

}  // namespace convexis
