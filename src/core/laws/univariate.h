// Laws of one coordinate.
#pragma once

#include <string>
#include <vector>

#include "core/laws/law.h"

namespace convexis {

// Its transport() increases with u.
class Univariate : public Law {
 public:
  Index dim() const final { return 1; }
  Index latent_dim() const final { return 1; }
  // Transports standard normals, which is right for an exact map.
  void draw(Source& source, MatrixSlot x) const override;
  bool standardise(const MatrixView& x, MatrixSlot u) const override;
  Record describe() const override;
  virtual bool is_discrete() const { return false; }

 private:
  friend LawPtr make_univariate(const std::string& family, const std::vector<double>& parameters);
  std::string family_;
  std::vector<double> parameters_;
};

// The names of a family's parameters, in the order that make_univariate() takes them.
const std::vector<std::string>& univariate_parameters(const std::string& family);
LawPtr make_univariate(const std::string& family, const std::vector<double>& parameters);

// The u at which a discrete law's transport steps from each of its values to the next.
std::vector<double> staircase(const std::vector<double>& log_mass);

// The families, by how they are transported. Each returns null for a family that is not its own.
using UnivariatePtr = std::shared_ptr<Univariate>;
UnivariatePtr make_closed_form(const std::string& family, const std::vector<double>& parameters);
UnivariatePtr make_interpolated(const std::string& family, const std::vector<double>& parameters);
UnivariatePtr make_discrete(const std::string& family, const std::vector<double>& parameters);

}  // namespace convexis
