#include "core/laws/univariate.h"

#include <map>

namespace convexis {

void Univariate::draw(Source& source, MatrixSlot x) const {
  Vector u(x.rows());
  source.normal(u);
  Vector unused = Vector::Zero(x.rows());
  transport(u, x, unused);
}

bool Univariate::standardise(const MatrixView& x, MatrixSlot u) const {
  if (is_discrete()) return false;
  Vector reached(x.rows());
  Vector unused = Vector::Zero(x.rows());
  u.setZero();
  double step = 128;
  for (int halving = 0; halving < 58; ++halving, step /= 2) {
    transport(u, reached, unused);
    for (Index i = 0; i < x.rows(); ++i) u(i, 0) += reached[i] < x(i, 0) ? step : -step;
  }
  return true;
}

Record Univariate::describe() const {
  Record record = Record().set("family", family_).set("dim", 1);
  const std::vector<std::string>& names = univariate_parameters(family_);
  for (std::size_t k = 0; k < names.size(); ++k) record.set(names[k], parameters_[k]);
  return record;
}

const std::vector<std::string>& univariate_parameters(const std::string& family) {
  static const std::map<std::string, std::vector<std::string>> table = {
      {"bernoulli", {"prob"}},
      {"beta", {"shape1", "shape2"}},
      {"constant", {"value"}},
      {"exponential", {"rate"}},
      {"gamma", {"shape", "rate"}},
      {"gev", {"location", "scale", "shape"}},
      {"gumbel", {"location", "scale"}},
      {"laplace", {"location", "scale"}},
      {"logistic", {"location", "scale"}},
      {"lognormal", {"meanlog", "sdlog"}},
      {"pareto", {"shape", "scale"}},
      {"poisson", {"lambda"}},
      {"t", {"df", "location", "scale"}},
      {"triangular", {"min", "max", "mode"}},
      {"uniform", {"min", "max"}},
      {"weibull", {"shape", "scale"}}};
  const auto found = table.find(family);
  if (found == table.end()) throw Error("There is no law of the family \"" + family + "\".");
  return found->second;
}

LawPtr make_univariate(const std::string& family, const std::vector<double>& parameters) {
  if (parameters.size() != univariate_parameters(family).size()) {
    throw Error("A " + family + " law has the wrong number of parameters.");
  }
  UnivariatePtr law = make_closed_form(family, parameters);
  if (!law) law = make_interpolated(family, parameters);
  if (!law) law = make_discrete(family, parameters);
  law->family_ = family;
  law->parameters_ = parameters;
  return law;
}

}  // namespace convexis
