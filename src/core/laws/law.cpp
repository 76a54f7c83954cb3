#include "core/laws/law.h"

#include "core/laws/affine.h"
#include "core/laws/copula.h"
#include "core/laws/custom.h"
#include "core/laws/elliptical.h"
#include "core/laws/expfam.h"
#include "core/laws/fitted.h"
#include "core/laws/mixture.h"
#include "core/laws/product.h"
#include "core/laws/singular.h"
#include "core/laws/tabulated.h"
#include "core/laws/transformed.h"

namespace convexis {

void Law::transport(const MatrixView& /*u*/, MatrixSlot /*x*/, VectorSlot /*log_ratio*/) const {
  throw Error("This law cannot be standardised.");
}

bool Law::standardise(const MatrixView& /*x*/, MatrixSlot /*u*/) const { return false; }

Vector Law::log_density_of(const MatrixView& x) const {
  Vector out(x.rows());
  log_density(x, out);
  return out;
}

Matrix Law::sample(Source& source, Index n) const {
  Matrix x(n, dim());
  draw(source, x);
  return x;
}

LawPtr make_law(const Record& record) {
  const std::string& family = record["family"].text();
  if (family == "normal" || family == "multivariate_t") return make_elliptical(record);
  if (family == "product") return make_product(record);
  if (family == "mixture") return make_mixture(record);
  if (family == "affine") return make_affine(record);
  if (family == "singular") return make_singular(record);
  if (family == "tabulated") return make_tabulated(record);
  if (family == "copula") return make_copula(record);
  if (family == "transformed") return make_transformed(record);
  if (family == "custom") return make_custom(record);
  if (family == "expfam") return std::make_shared<Expfam>(record);
  if (LawPtr fitted = make_fitted(record)) return fitted;
  return make_independent(record);
}

}  // namespace convexis
