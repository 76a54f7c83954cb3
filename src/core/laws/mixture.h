// A finite mixture of laws.
#pragma once

#include <vector>

#include "core/laws/elliptical.h"

namespace convexis {

class Tilted;
class Warp;

class Mixture final : public Law {
 public:
  // The weights are non-negative and are scaled to sum to 1.
  Mixture(std::vector<LawPtr> components, Vector weights);

  Index dim() const override { return components_.front()->dim(); }
  void draw(Source& source, MatrixSlot x) const override;
  void log_density(const MatrixView& x, VectorSlot out) const override;
  Record describe() const override;
  bool calls_host() const override;
  void mark_blurred(const MatrixView& x, VectorSlot marks) const override;
  // The first latent coordinate picks the component.
  Index latent_dim() const override { return latent_dim_; }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const override;

  Index size() const { return weights_.size(); }
  const std::vector<LawPtr>& components() const { return components_; }
  const Vector& weights() const { return weights_; }

  // draw(), which also returns the component of each row.
  std::vector<Index> draw_with_owners(Source& source, MatrixSlot x) const;
  // z(i, j) = log q_j(x_i).
  void component_log_densities(const MatrixView& x, MatrixSlot z) const;
  // z(i, j) = q_j(x_i) / q(x_i) and log_q(i) = log q(x_i), where q is the mixture.
  void ratios(const MatrixView& x, MatrixSlot z, VectorSlot log_q) const;
  // The same for any number of rows, which threads may share.
  void all_ratios(const MatrixView& x, MatrixSlot z, VectorSlot log_q) const;
  // How many rows to pass to ratios() at once, for z to stay in cache.
  Index chunk_rows() const;

 private:
  void by_chunks(Index rows, const std::function<void(Index, Index)>& work) const;
  // The rows whose uniform number falls in each component's share.
  std::vector<std::vector<Index>> split(const Vector& uniform) const;

  std::vector<LawPtr> components_;
  Vector given_weights_;
  Vector weights_;
  // The weights with each 0 raised to a negligible size, as the kernel needs.
  Vector positive_weights_;
  Index latent_dim_ = 0;
  // What neighbouring components have in common is computed once.
  struct Plan {
    // The component without its warp. The other three are null if it is not of that kind.
    const Law* inner;
    const Elliptical* elliptical;
    const Tilted* tilted;
    const Warp* warp;
    bool shares_warp = false;
    bool shares_distance = false;
    bool shares_reading = false;
  };
  Plan plan_for(const Law& component) const;
  std::vector<Plan> plans_;
};

using MixturePtr = std::shared_ptr<const Mixture>;

MixturePtr make_mixture(const Record& record);
// The law itself if it is a mixture, and otherwise a mixture of it alone.
MixturePtr as_mixture(const LawPtr& law);

}  // namespace convexis
