#include "core/laws/latent_space.h"

#include <utility>

#include "core/support/linalg.h"

namespace convexis {
namespace {

class LatentSpace final : public Space {
 public:
  LatentSpace(SpacePtr open, Hierarchy hierarchy)
      : Space(nullptr),
        open_(std::move(open)),
        own_(std::move(hierarchy)),
        log_volume_(log_determinant(own_.factor) +
                    static_cast<double>(own_.conditional.size()) * kLogTwoPi / 2) {}
  Index dim() const override { return open_->dim(); }
  Index latent_dim() const override { return own_.centre.size(); }
  Index passive_dim() const override { return own_.conditional.size(); }

  void map(const MatrixView& u, MatrixSlot x, VectorSlot log_base) const override {
    map_with(u, Matrix::Zero(u.rows(), passive_dim()), x, log_base);
  }

  void map_with(const MatrixView& u, Matrix w, MatrixSlot x, VectorSlot log_base) const override {
    Vector log_ratio = squared_row_norms(w).array() / 2 + log_volume_;
    own_.reshaping.apply(w, log_ratio);
    own_.conditional.colour(u, w, log_ratio);
    const Matrix others = plus_row(product(u, own_.factor.transpose()), own_.centre);
    open_->map(own_.split.join(others, w), x, log_base);
    log_base = log_ratio.array().isFinite().select(log_base + log_ratio, -kInf);
  }

  bool invert(const MatrixView& x, MatrixSlot u) const override {
    u = product(minus_row(columns_of(x, own_.split.others), own_.centre),
                convexis::invert(own_.factor).transpose());
    return true;
  }

  Matrix passive_of(const MatrixView& x, const MatrixView& u) const override {
    Matrix w = columns_of(x, own_.split.latent);
    own_.conditional.whiten(u, w);
    own_.reshaping.undo(w);
    return w;
  }

  Record describe() const override {
    return Record()
        .set("type", "latent")
        .set("open", open_->describe())
        .set("latent", save_positions(own_.split.latent))
        .set("others", save_positions(own_.split.others))
        .set("centre", own_.centre)
        .set("factor", own_.factor)
        .set("conditional", own_.conditional.describe())
        .set("reshaping", own_.reshaping.coefficients)
        .set("reach", own_.reshaping.reach);
  }

 private:
  // Some of the columns of x, with their bounds taken out.
  Matrix columns_of(const MatrixView& x, const Rows& which) const {
    Matrix v(x.rows(), dim());
    open_->invert(x, v);
    Matrix out(x.rows(), size_of(which));
    for (Index k = 0; k < out.cols(); ++k) out.col(k) = v.col(which[k]);
    return out;
  }

  SpacePtr open_;
  Hierarchy own_;
  double log_volume_;
};

}  // namespace

Matrix Split::join(const MatrixView& other_parts, const MatrixView& latent_parts) const {
  Matrix out(other_parts.rows(), size_of(latent) + size_of(others));
  for (Index k = 0; k < size_of(others); ++k) out.col(others[k]) = other_parts.col(k);
  for (Index j = 0; j < size_of(latent); ++j) out.col(latent[j]) = latent_parts.col(j);
  return out;
}

SpacePtr latent_space(SpacePtr open, Hierarchy hierarchy) {
  return std::make_shared<LatentSpace>(std::move(open), std::move(hierarchy));
}

SpacePtr make_latent_space(const Record& record) {
  SpacePtr open = make_space(record["open"]);
  const Index d = open->dim();
  Hierarchy own{{load_positions(record["latent"], d), load_positions(record["others"], d)},
                record["centre"].vector(),
                record["factor"].matrix(),
                ConditionalNormal::load(record["conditional"]),
                {record["reshaping"].matrix(), record["reach"].number()}};
  const Index k = size_of(own.split.others);
  const Index m = size_of(own.split.latent);
  if (k + m != d || open->latent_dim() != d || own.centre.size() != k || own.factor.rows() != k ||
      own.factor.cols() != k || own.conditional.size() != m || own.conditional.least.size() != k ||
      own.reshaping.coefficients.rows() != m ||
      own.reshaping.coefficients.cols() != Reshaping::kTerms) {
    throw Error("A fitted proposal is damaged.");
  }
  return latent_space(std::move(open), std::move(own));
}

}  // namespace convexis
