#include "core/numerics/sparse_normal.h"

#include "core/support/eigen_sparse.h"

namespace convexis {
namespace {

using Sparse = Eigen::SparseMatrix<double>;
using SparseFactoring = Eigen::SimplicialLDLT<Sparse, Eigen::Lower, Eigen::NaturalOrdering<int>>;

Sparse lower_triangle(const Links& links, const Vector& diagonal, const Vector& across) {
  std::vector<Eigen::Triplet<double>> entries;
  for (int j = 0; j < diagonal.size(); ++j) entries.emplace_back(j, j, diagonal[j]);
  for (Index k = 0; k < size_of(links); ++k)
    entries.emplace_back(links[k].first, links[k].second, across[k]);
  Sparse out(diagonal.size(), diagonal.size());
  out.setFromTriplets(entries.begin(), entries.end());
  return out;
}

// Eigen keeps an entry that is 0 by value, so this has the shape of any matrix with these links.
Sparse shape_of(Index size, const Links& links) {
  return lower_triangle(links, Vector::Ones(size), Vector::Zero(size_of(links)));
}

}  // namespace

Rows sparing_order(Index size, const Links& links) {
  const Sparse whole = shape_of(size, links).selfadjointView<Eigen::Lower>();
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  Eigen::AMDOrdering<int>()(whole, order);
  return {order.indices().data(), order.indices().data() + size};
}

Leanings leanings_of(Index size, const Links& links) {
  const SparseFactoring factoring(shape_of(size, links));
  const Sparse& lower = factoring.matrixL().nestedExpression();
  return {{lower.outerIndexPtr(), lower.outerIndexPtr() + size + 1},
          {lower.innerIndexPtr(), lower.innerIndexPtr() + lower.nonZeros()}};
}

std::optional<Regressions> regressions_of(const Links& links, const Vector& diagonal,
                                          const Vector& across) {
  const SparseFactoring factoring(lower_triangle(links, diagonal, across));
  if (factoring.info() != Eigen::Success) return std::nullopt;
  const Sparse& lower = factoring.matrixL().nestedExpression();
  Regressions out{factoring.vectorD().cwiseSqrt().cwiseInverse(),
                  -Eigen::Map<const Vector>(lower.valuePtr(), lower.nonZeros())};
  if (!(out.sd.allFinite() && out.sd.minCoeff() > 0 && out.slope.allFinite())) return std::nullopt;
  return out;
}

Matrix colour(const Leanings& leanings, const Regressions& law, Matrix w) {
  for (Index j = w.cols(); j-- > 0;) {
    w.col(j) *= law.sd[j];
    for (Index k = leanings.starts[j]; k < leanings.starts[j + 1]; ++k)
      w.col(j) += law.slope[k] * w.col(leanings.later[k]);
  }
  return w;
}

Matrix whiten_gradients(const Leanings& leanings, const Regressions& law, Matrix gradients) {
  for (Index j = 0; j < gradients.cols(); ++j) {
    for (Index k = leanings.starts[j]; k < leanings.starts[j + 1]; ++k)
      gradients.col(leanings.later[k]) += law.slope[k] * gradients.col(j);
    gradients.col(j) *= law.sd[j];
  }
  return gradients;
}

}  // namespace convexis
