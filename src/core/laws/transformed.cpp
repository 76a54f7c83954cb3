#include "core/laws/transformed.h"

#include <algorithm>
#include <cmath>

namespace convexis {
namespace {

class Transformed final : public Law {
 public:
  explicit Transformed(const Record& record)
      : record_(record), base_(make_law(record["base"])), dim_(record["dim"].count()) {
    record_.set("base", base_->describe());
  }

  Index dim() const override { return dim_; }
  void draw(Source& source, MatrixSlot x) const override {
    const Matrix z = base_->sample(source, x.rows());
    apply(z, Vector::Zero(z.rows()), x);
  }
  void log_density(const MatrixView& /*x*/, VectorSlot out) const override { out.setZero(); }
  Record describe() const override { return record_; }
  bool calls_host() const override { return true; }
  Index latent_dim() const override { return base_->latent_dim(); }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const override {
    Matrix z(u.rows(), base_->dim());
    base_->transport(u, z, log_ratio);
    const double radius = std::sqrt(static_cast<double>(u.cols())) + kFarRadius;
    Vector is_far(u.rows());
    for (Index i = 0; i < u.rows(); ++i)
      is_far[i] =
          u.row(i).cwiseAbs().maxCoeff() < kFarCoordinate && u.row(i).norm() < radius ? 0 : 1;
    apply(z, is_far, x);
  }

 private:
  // About 1e-12 of the law lies beyond either of these.
  static constexpr double kFarCoordinate = 7;
  static constexpr double kFarRadius = 6;

  // The host refuses a missing value, except at the points that `is_far` marks.
  void apply(const Matrix& z, const Vector& is_far, MatrixSlot x) const {
    if (z.rows() == 0) return;
    const Record values = record_[".map"].call({z, is_far});
    if (values.matrix().size() != x.size())
      throw Error("A transformed law's function returned the wrong shape.");
    x = Eigen::Map<const Matrix>(values.matrix().data(), x.rows(), dim_);
  }

  Record record_;
  LawPtr base_;
  Index dim_;
};

}  // namespace

LawPtr make_transformed(const Record& record) { return std::make_shared<Transformed>(record); }

}  // namespace convexis
