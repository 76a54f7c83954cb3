#include "core/laws/mixture.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/laws/product.h"
#include "core/laws/tilted.h"
#include "core/laws/warp.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"
#include "core/support/sharing.h"
#include "core/support/special.h"

namespace convexis {
namespace {

void put_rows(const Matrix& part, const Rows& rows, MatrixSlot x) {
  for (Index j = 0; j < x.cols(); ++j) {
    for (Index i = 0; i < part.rows(); ++i) x(rows[i], j) = part(i, j);
  }
}

}  // namespace

Mixture::Mixture(std::vector<LawPtr> components, Vector weights)
    : components_(std::move(components)), given_weights_(std::move(weights)) {
  if (components_.empty() || size_of(components_) != given_weights_.size() ||
      !(given_weights_.minCoeff() >= 0 && given_weights_.sum() > 0)) {
    throw Error("A mixture needs one non-negative weight for each component.");
  }
  weights_ = given_weights_ / given_weights_.sum();
  positive_weights_ = weights_.cwiseMax(1e-100);
  bool standard = true;
  for (const LawPtr& component : components_) {
    if (component->dim() != dim()) throw Error("A mixture's components differ in dimension.");
    standard = standard && component->latent_dim() > 0;
    latent_dim_ = std::max(latent_dim_, 1 + component->latent_dim());
    plans_.push_back(plan_for(*component));
  }
  if (!standard) latent_dim_ = 0;
}

std::vector<Rows> Mixture::split(const Vector& uniform) const {
  std::vector<double> edges(size());
  std::partial_sum(weights_.data(), weights_.data() + size(), edges.begin());
  std::vector<Rows> rows(size());
  for (Index i = 0; i < uniform.size(); ++i) {
    const double at = std::max(uniform[i], 1e-300) * edges.back();
    rows[std::lower_bound(edges.begin(), edges.end() - 1, at) - edges.begin()].push_back(i);
  }
  return rows;
}

void Mixture::draw(Source& source, MatrixSlot x) const { draw_with_owners(source, x); }

Rows Mixture::draw_with_owners(Source& source, MatrixSlot x) const {
  Rows owners(x.rows(), 0);
  if (size() == 1) {
    components_[0]->draw(source, x);
    return owners;
  }
  Vector uniform(x.rows());
  source.uniform(uniform);
  const std::vector<Rows> rows = split(uniform);
  for (Index j = 0; j < size(); ++j) {
    Source own = Source::independent(source.next_key());
    if (!rows[j].empty()) put_rows(components_[j]->sample(own, size_of(rows[j])), rows[j], x);
    for (const Index i : rows[j]) owners[i] = j;
  }
  return owners;
}

void Mixture::transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const {
  const std::vector<Rows> rows = split(exp_of(normal_log_tails(u.col(0)).lower));
  for (Index j = 0; j < size(); ++j) {
    if (rows[j].empty()) continue;
    Matrix part(size_of(rows[j]), dim());
    Vector part_ratio = take_rows(log_ratio, rows[j]);
    components_[j]->transport(take_rows(u.middleCols(1, components_[j]->latent_dim()), rows[j]),
                              part, part_ratio);
    put_rows(part, rows[j], x);
    put_rows(part_ratio, rows[j], log_ratio);
  }
}

Mixture::Plan Mixture::plan_for(const Law& component) const {
  const auto* warped = dynamic_cast<const Warped*>(&component);
  const Law& inner = warped != nullptr ? warped->base() : component;
  Plan plan{&inner, dynamic_cast<const Elliptical*>(&inner), dynamic_cast<const Tilted*>(&inner),
            warped != nullptr ? &warped->warp() : nullptr};
  if (plans_.empty()) return plan;
  const Plan& last = plans_.back();
  plan.shares_warp = plan.warp == last.warp || (plan.warp != nullptr && last.warp != nullptr &&
                                                plan.warp->same_as(*last.warp));
  plan.shares_distance = plan.shares_warp && plan.elliptical != nullptr &&
                         last.elliptical != nullptr &&
                         plan.elliptical->concentric_with(*last.elliptical);
  plan.shares_reading = plan.shares_warp && plan.tilted != nullptr && last.tilted != nullptr &&
                        plan.tilted->differs_only_in_thinning(*last.tilted);
  return plan;
}

void Mixture::component_log_densities(const MatrixView& x, MatrixSlot z) const {
  Vector distance(x.rows());
  Tilted::Reading reading;
  Matrix straight;
  Vector log_jacobian;
  for (Index j = 0; j < size(); ++j) {
    const Plan& plan = plans_[j];
    if (plan.warp != nullptr && !plan.shares_warp) {
      log_jacobian.setZero(x.rows());
      straight = plan.warp->straighten(x, log_jacobian);
    }
    const MatrixView points = plan.warp != nullptr ? MatrixView(straight) : x;
    if (const Elliptical* law = plan.elliptical) {
      if (!plan.shares_distance) law->shape()->distance(points, law->location(), distance);
      law->log_density_at_distance(distance, z.col(j));
    } else if (plan.tilted != nullptr) {
      if (!plan.shares_reading) reading = plan.tilted->read(points);
      plan.tilted->log_density_from(reading, z.col(j));
    } else {
      plan.inner->log_density(points, z.col(j));
    }
    if (plan.warp != nullptr) z.col(j) += log_jacobian;
  }
}

void Mixture::ratios(const MatrixView& x, MatrixSlot z, VectorSlot log_q) const {
  if (size() == 1) {
    components_[0]->log_density(x, log_q);
    z.setOnes();
    return;
  }
  component_log_densities(x, z);
  kernels().mix(kernel_output(z), positive_weights_.data(), log_q.data());
}

void Mixture::mark_blurred(const MatrixView& x, VectorSlot marks) const {
  for (Index j = 0; j < size(); ++j) {
    if (plans_[j].warp == nullptr || !plans_[j].shares_warp) components_[j]->mark_blurred(x, marks);
  }
}

Index Mixture::chunk_rows() const {
  // The odd multiple of 16 keeps the columns out of each other's cache sets.
  return calls_host() || size() == 1 ? 4096 : size() + dim() <= 32 ? 528 : 272;
}

void Mixture::by_chunks(Index rows, const std::function<void(Index, Index)>& work) const {
  const Index chunk = chunk_rows();
  if (!calls_host()) {
    share_rows(rows, chunk, work);
    return;
  }
  for (Index at = 0; at < rows; at += chunk) work(at, std::min(chunk, rows - at));
}

void Mixture::all_ratios(const MatrixView& x, MatrixSlot z, VectorSlot log_q) const {
  by_chunks(x.rows(), [&](Index at, Index n) {
    ratios(x.middleRows(at, n), z.middleRows(at, n), log_q.segment(at, n));
  });
}

void Mixture::log_density(const MatrixView& x, VectorSlot out) const {
  by_chunks(x.rows(), [&](Index at, Index n) {
    Matrix z(n, size());
    if (weights_.minCoeff() > 0) {
      ratios(x.middleRows(at, n), z, out.segment(at, n));
      return;
    }
    component_log_densities(x.middleRows(at, n), z);
    for (Index j = 0; j < size(); ++j) {
      if (weights_[j] == 0) z.col(j).setConstant(-kInf);
    }
    kernels().mix(kernel_output(z), positive_weights_.data(), out.data() + at);
  });
}

bool Mixture::calls_host() const { return any_calls_host(components_); }

Record Mixture::describe() const {
  return Record()
      .set("family", "mixture")
      .set("dim", dim())
      .set("components", describe_laws(components_))
      .set("weights", given_weights_);
}

MixturePtr make_mixture(const Record& record) {
  return std::make_shared<Mixture>(make_laws(record["components"]), record["weights"].vector());
}

MixturePtr as_mixture(const LawPtr& law) {
  if (MixturePtr mixture = std::dynamic_pointer_cast<const Mixture>(law)) return mixture;
  return std::make_shared<Mixture>(std::vector<LawPtr>{law}, Vector::Ones(1));
}

}  // namespace convexis
