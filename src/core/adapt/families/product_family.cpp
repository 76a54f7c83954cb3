// Independent factors, each in its own family. Theta is theirs, one after another, and a factor
// with nothing free stays as it is.
#include <algorithm>

#include "core/adapt/families/family.h"
#include "core/laws/product.h"

namespace convexis::stagewise {
namespace {

class ProductFamily final : public Family {
 public:
  ProductFamily(const Record& record, Freedom& freedom) : dim_(record["dim"].count()) {
    Index column = 0;
    Index first_statistic = 0;
    for (const Record& factor : record["laws"].items()) {
      fixed_.push_back(make_law(factor));
      const Index dim = fixed_.back()->dim();
      if (const FamilyPtr own = find_family(factor, freedom)) {
        parts_.push_back({own, fixed_.size() - 1, column, dim, size(), first_statistic});
        blocks_.insert(blocks_.end(), own->blocks().begin(), own->blocks().end());
        first_statistic += own->statistics_size();
      }
      column += dim;
    }
  }

  LawPtr law() const override {
    std::vector<LawPtr> factors = fixed_;
    for (const Part& part : parts_) factors[part.factor] = part.family->law();
    return std::make_shared<Product>(std::move(factors));
  }

  Record save() const override {
    Record laws = Record::list();
    auto part = parts_.begin();
    for (std::size_t j = 0; j < fixed_.size(); ++j) {
      const bool moves = part != parts_.end() && part->factor == j;
      laws.push(moves ? (part++)->family->save() : fixed_[j]->describe());
    }
    return Record().set("family", "product").set("dim", dim_).set("laws", std::move(laws));
  }

  NamedValues values() const override {
    NamedValues out;
    for (const Part& part : parts_) {
      for (const auto& [name, value] : part.family->values()) {
        out.emplace_back(std::to_string(part.factor + 1) + ":" + name, value);
      }
    }
    return out;
  }

  Vector theta() const override {
    return stack(size(), [](const Part& p) { return p.family->theta(); });
  }
  FamilyPtr at(const Vector& theta) const override {
    return with([&](const Part& p) { return p.family->at(p.entries(theta)); });
  }
  Vector score(const MatrixView& x, const Vector& c) const override {
    return stack(size(), [&](const Part& p) { return p.family->score(p.columns(x), c); });
  }
  FamilyPtr moved(const Vector& step) const override {
    return with([&](const Part& p) { return p.family->moved(p.entries(step)); });
  }
  Vector whitened_score(const MatrixView& x, const Vector& c) const override {
    return stack(size(), [&](const Part& p) { return p.family->whitened_score(p.columns(x), c); });
  }

  ClosedForm closed_form() const override {
    ClosedForm least = ClosedForm::kLikelihood;
    for (const Part& part : parts_) least = std::min(least, part.family->closed_form());
    return least;
  }
  Index statistics_size() const override {
    return parts_.back().first_statistic + parts_.back().family->statistics_size();
  }
  Vector statistics(const MatrixView& x, const Vector& c) const override {
    return stack(statistics_size(),
                 [&](const Part& p) { return p.family->statistics(p.columns(x), c); });
  }
  Vector pool(const Vector& first, const Vector& second, double share) const override {
    return stack(statistics_size(), [&](const Part& p) {
      return p.family->pool(p.statistics(first), p.statistics(second), share);
    });
  }
  FamilyPtr matching(const Vector& statistics, double ess) const override {
    return with([&](const Part& p) { return p.family->matching(p.statistics(statistics), ess); });
  }

 private:
  struct Part {
    FamilyPtr family;
    std::size_t factor;
    Index first_column;
    Index dim;
    Index first_entry;
    Index first_statistic;

    MatrixView columns(const MatrixView& x) const { return x.middleCols(first_column, dim); }
    Vector entries(const Vector& all) const { return all.segment(first_entry, family->size()); }
    Vector statistics(const Vector& all) const {
      return all.segment(first_statistic, family->statistics_size());
    }
  };

  template <class Own>
  Vector stack(Index total, Own own) const {
    Vector out(total);
    Index at = 0;
    for (const Part& part : parts_) {
      const Vector piece = own(part);
      out.segment(at, piece.size()) = piece;
      at += piece.size();
    }
    return out;
  }

  template <class Own>
  FamilyPtr with(Own own) const {
    auto next = std::make_shared<ProductFamily>(*this);
    for (Part& part : next->parts_) {
      part.family = own(part);
      if (!part.family) return nullptr;
    }
    return next;
  }

  Index dim_;
  // Every factor as it was at first.
  std::vector<LawPtr> fixed_;
  std::vector<Part> parts_;
};

}  // namespace

FamilyPtr make_product_family(const Record& record, Freedom& freedom) {
  const FamilyPtr family = std::make_shared<ProductFamily>(record, freedom);
  return family->size() > 0 ? family : nullptr;
}

}  // namespace convexis::stagewise
