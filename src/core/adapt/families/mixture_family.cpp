// Mixtures of fixed components. Theta is the weights (Ryu 2016, section 3.4.4).
//
// The whitened coordinates share out only what lies above the floors, so every step keeps them.
#include <algorithm>
#include <cmath>

#include "core/adapt/families/family.h"
#include "core/laws/mixture.h"
#include "core/support/linalg.h"

namespace convexis::stagewise {
namespace {

class MixtureFamily final : public Family {
 public:
  MixtureFamily(MixturePtr law, const Record& lower) : law_(std::move(law)) {
    blocks_.push_back({"weights", ParameterBlock::Geometry::kSimplex, law_->size()});
    floor_ = setting_for(blocks_[0], lower, 0);
    if (floor_.minCoeff() < 0 || floor_.sum() >= 1) {
      throw Error("The floors in `lower` must be non-negative, with a sum below 1.");
    }
  }

  LawPtr law() const override { return law_; }
  Vector theta() const override { return law_->weights(); }

  FamilyPtr at(const Vector& theta) const override {
    if (!(theta.allFinite() && theta.minCoeff() >= 0 && theta.sum() > 0)) return nullptr;
    auto next = std::make_shared<MixtureFamily>(*this);
    next->law_ = std::make_shared<Mixture>(law_->components(), theta);
    return next;
  }

  // The score of weight j is q_j / q.
  Vector score(const MatrixView& x, const Vector& c) const override {
    const Index chunk = std::min(law_->chunk_rows(), x.rows());
    Matrix ratios(chunk, law_->size());
    Vector log_q(chunk);
    Vector out = Vector::Zero(law_->size());
    for (Index at = 0; at < x.rows(); at += chunk) {
      const Index n = std::min(chunk, x.rows() - at);
      law_->ratios(x.middleRows(at, n), ratios.topRows(n), log_q.head(n));
      out += cross(ratios.topRows(n), c.segment(at, n));
    }
    return out;
  }

  FamilyPtr moved(const Vector& step) const override {
    Vector share = shares();
    for (Index j = 0; j < share.size(); ++j) share[j] *= growth(step[j] / std::sqrt(share[j]));
    return at(floor_ + share * ((1 - floor_.sum()) / share.sum()));
  }

  Vector whitened_score(const MatrixView& x, const Vector& c) const override {
    const Vector share = shares();
    const Vector plain = score(x, c);
    return (1 - floor_.sum()) * share.array().sqrt() * (plain.array() - share.dot(plain));
  }

 private:
  // Of the weight above the floors. None is quite 0, from where no factor could bring it back.
  Vector shares() const {
    const Vector above = (law_->weights() - floor_).cwiseMax(1e-6 / static_cast<double>(size()));
    return above / above.sum();
  }

  MixturePtr law_;
  Vector floor_;
};

}  // namespace

FamilyPtr make_mixture_family(const Record& record, Freedom& freedom) {
  if (!freedom.frees({"weights"})) return nullptr;
  return std::make_shared<MixtureFamily>(make_mixture(record), freedom.lower());
}

}  // namespace convexis::stagewise
