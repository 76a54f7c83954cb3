#include "core/laws/singular.h"

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

class Singular final : public Law {
 public:
  explicit Singular(const Record& record)
      : base_(make_law(record["base"])),
        location_(record["location"].vector()),
        transposed_(record["scale"].matrix().transpose()) {
    if (transposed_.rows() != base_->dim() || transposed_.cols() != location_.size())
      throw Error("A law's covariance is damaged.");
  }

  Index dim() const override { return location_.size(); }
  void draw(Source& source, MatrixSlot x) const override {
    x = placed(base_->sample(source, x.rows()));
  }
  void log_density(const MatrixView& /*x*/, VectorSlot out) const override { out.setZero(); }
  Record describe() const override {
    return Record()
        .set("family", "singular")
        .set("dim", dim())
        .set("base", base_->describe())
        .set("location", location_)
        .set("scale", Matrix(transposed_.transpose()));
  }
  Index latent_dim() const override { return base_->latent_dim(); }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const override {
    Matrix y(u.rows(), base_->dim());
    base_->transport(u, y, log_ratio);
    x = placed(y);
  }

 private:
  Matrix placed(const Matrix& y) const { return plus_row(product(y, transposed_), location_); }

  LawPtr base_;
  Vector location_;
  Matrix transposed_;
};

}  // namespace

LawPtr make_singular(const Record& record) { return std::make_shared<Singular>(record); }

}  // namespace convexis
