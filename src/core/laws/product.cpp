#include "core/laws/product.h"

#include <algorithm>
#include <map>
#include <utility>

#include "core/laws/univariate.h"

namespace convexis {

Product::Product(std::vector<LawPtr> factors, Record description)
    : factors_(std::move(factors)), description_(std::move(description)) {
  if (factors_.empty()) throw Error("A product needs at least one law.");
  bool standard = true;
  for (const LawPtr& factor : factors_) {
    dim_ += factor->dim();
    latent_dim_ += factor->latent_dim();
    standard = standard && factor->latent_dim() > 0;
  }
  if (!standard) latent_dim_ = 0;
}

void Product::draw(Source& source, MatrixSlot x) const {
  Index at = 0;
  for (const LawPtr& factor : factors_) {
    factor->draw(source, x.middleCols(at, factor->dim()));
    at += factor->dim();
  }
}

void Product::log_density(const MatrixView& x, VectorSlot out) const {
  Vector part(x.rows());
  out.setZero();
  Index at = 0;
  for (const LawPtr& factor : factors_) {
    factor->log_density(x.middleCols(at, factor->dim()), part);
    out += part;
    at += factor->dim();
  }
}

void Product::mark_blurred(const MatrixView& x, VectorSlot marks) const {
  Index at = 0;
  for (const LawPtr& factor : factors_) {
    factor->mark_blurred(x.middleCols(at, factor->dim()), marks);
    at += factor->dim();
  }
}

void Product::transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const {
  Index from = 0;
  Index to = 0;
  for (const LawPtr& factor : factors_) {
    factor->transport(u.middleCols(from, factor->latent_dim()), x.middleCols(to, factor->dim()),
                      log_ratio);
    from += factor->latent_dim();
    to += factor->dim();
  }
}

bool Product::standardise(const MatrixView& x, MatrixSlot u) const {
  if (latent_dim_ != dim_) return false;
  // A law may have to search for each u, so neighbours with the same law share one search.
  Index at = 0;
  for (auto factor = factors_.begin(); factor != factors_.end();) {
    const Law& law = **factor;
    const auto end =
        std::find_if(factor, factors_.end(), [&](const LawPtr& other) { return other != *factor; });
    const Index d = law.dim();
    const Index n = x.rows();
    Matrix stacked((end - factor) * n, d);
    for (Index k = 0; k < end - factor; ++k)
      stacked.middleRows(k * n, n) = x.middleCols(at + k * d, d);
    Matrix found(stacked.rows(), d);
    if (!law.standardise(stacked, found)) return false;
    for (Index k = 0; factor != end; ++factor, ++k, at += d)
      u.middleCols(at, d) = found.middleRows(k * n, n);
  }
  return true;
}

bool Product::calls_host() const { return any_calls_host(factors_); }

Record Product::describe() const {
  if (!description_.is_null()) return description_;
  return Record().set("family", "product").set("dim", dim_).set("laws", describe_laws(factors_));
}

LawPtr make_product(const Record& record) {
  return std::make_shared<Product>(make_laws(record["laws"]));
}

LawPtr make_independent(const Record& record) {
  const std::string& family = record["family"].text();
  const Index d = record["dim"].count();
  Record description = Record().set("family", family).set("dim", d);
  std::vector<std::vector<double>> parameters(std::max<Index>(d, 0));
  for (const std::string& name : univariate_parameters(family)) {
    const Vector values = record[name].vector();
    if (values.size() != d) throw Error("A law's `" + name + "` does not match its dimension.");
    description.set(name, values);
    for (Index j = 0; j < d; ++j) parameters[j].push_back(values[j]);
  }
  // Equal coordinates share one law, and so its tables.
  std::map<std::vector<double>, LawPtr> distinct;
  std::vector<LawPtr> factors;
  for (const std::vector<double>& own : parameters) {
    LawPtr& law = distinct[own];
    if (!law) law = make_univariate(family, own);
    factors.push_back(law);
  }
  return std::make_shared<Product>(std::move(factors), std::move(description));
}

std::vector<LawPtr> make_laws(const Record& list) {
  std::vector<LawPtr> laws;
  for (const Record& item : list.items()) laws.push_back(make_law(item));
  return laws;
}

Record describe_laws(const std::vector<LawPtr>& laws) {
  Record list = Record::list();
  for (const LawPtr& law : laws) list.push(law->describe());
  return list;
}

std::vector<LawPtr> pick_laws(const std::vector<LawPtr>& laws, const Vector& index) {
  std::vector<LawPtr> picked;
  for (Index j = 0; j < index.size(); ++j) {
    if (!(index[j] >= 1 && index[j] <= static_cast<double>(laws.size())))
      throw Error("A law is damaged: one of its coordinates is missing.");
    picked.push_back(laws[static_cast<std::size_t>(index[j]) - 1]);
  }
  return picked;
}

bool any_calls_host(const std::vector<LawPtr>& laws) {
  return std::any_of(laws.begin(), laws.end(), [](const LawPtr& law) { return law->calls_host(); });
}

}  // namespace convexis
