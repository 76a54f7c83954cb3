// Independent laws side by side.
#pragma once

#include <vector>

#include "core/laws/law.h"

namespace convexis {

class Product final : public Law {
 public:
  // `description` replaces the list of factors, for a family with vector parameters.
  explicit Product(std::vector<LawPtr> factors, Record description = {});

  Index dim() const override { return dim_; }
  void draw(Source& source, MatrixSlot x) const override;
  void log_density(const MatrixView& x, VectorSlot out) const override;
  Record describe() const override;
  bool calls_host() const override;
  void mark_blurred(const MatrixView& x, VectorSlot marks) const override;
  Index latent_dim() const override { return latent_dim_; }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const override;
  bool standardise(const MatrixView& x, MatrixSlot u) const override;

  const std::vector<LawPtr>& factors() const { return factors_; }

 private:
  std::vector<LawPtr> factors_;
  Record description_;
  Index dim_ = 0;
  Index latent_dim_ = 0;
};

LawPtr make_product(const Record& record);
// A univariate family whose parameters have one value per coordinate.
LawPtr make_independent(const Record& record);

// Laws to and from a list of records.
std::vector<LawPtr> make_laws(const Record& list);
Record describe_laws(const std::vector<LawPtr>& laws);
// The laws at these positions, which count from 1.
std::vector<LawPtr> pick_laws(const std::vector<LawPtr>& laws, const Vector& index);
bool any_calls_host(const std::vector<LawPtr>& laws);

}  // namespace convexis
