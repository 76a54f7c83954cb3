#include "core/adapt/optimizers/domain.h"

#include <algorithm>
#include <functional>

#include "core/support/linalg.h"

namespace convexis::stagewise {

using Geometry = ParameterBlock::Geometry;

void check_parameter_names(const Family& family, const Record& setting, const char* name) {
  const std::vector<ParameterBlock>& blocks = family.blocks();
  for (const std::string& label : setting.names()) {
    const auto has_label = [&](const ParameterBlock& block) { return block.name == label; };
    if (std::any_of(blocks.begin(), blocks.end(), has_label)) continue;
    std::string message =
        "`" + std::string(name) + "` names \"" + label + "\", but what is free is";
    for (const ParameterBlock& block : blocks) {
      message += " \"" + block.name + (&block == &blocks.back() ? "\"." : "\",");
    }
    throw Error(message);
  }
}

Domain::Domain(const Family& family, const Record& lower, const Record& upper)
    : bounded_(!lower.is_null() || !upper.is_null()) {
  check_parameter_names(family, lower, "lower");
  check_parameter_names(family, upper, "upper");
  Index first = 0;
  for (const ParameterBlock& block : family.blocks()) {
    const bool simplex = block.geometry == Geometry::kSimplex;
    const Part part{block, first, setting_for(block, lower, simplex ? 0 : -kInf),
                    setting_for(block, upper, kInf)};
    if ((part.lower.array() > part.upper.array()).any()) {
      throw Error("`lower` must not be above `upper`, but it was for `" + block.name + "`.");
    }
    if (simplex && part.upper.minCoeff() < 1) {
      throw Error("Mixture weights take floors in `lower`, but no `upper`.");
    }
    parts_.push_back(part);
    first += block.size;
  }
}

Vector Domain::project(Vector theta) const {
  for (const Part& part : parts_) {
    auto own = theta.segment(part.first, part.block.size);
    if (part.block.geometry == Geometry::kSimplex) {
      own = project_simplex(own, part.lower);
    } else if (part.block.geometry != Geometry::kDefinite) {
      own = own.cwiseMax(part.lower).cwiseMin(part.upper);
    } else if (bounded_) {
      const Spectrum parts = spectrum(symmetric_from(own, part.block.order()));
      const Vector values = parts.values.cwiseMax(part.lower).cwiseMin(part.upper);
      if (values != parts.values) own = flatten(recompose(parts.vectors, values));
    }
  }
  return theta;
}

Vector Domain::mirror(Vector theta, const Vector& step) const {
  for (const Part& part : parts_) {
    auto own = theta.segment(part.first, part.block.size);
    const Vector change = step.segment(part.first, part.block.size);
    const auto bound = [&](const Vector& v) -> Vector {
      return v.cwiseMax(part.lower).cwiseMin(part.upper);
    };
    switch (part.block.geometry) {
      case Geometry::kReal:
        own = bound(own - change);
        break;
      case Geometry::kPositive:
        own = bound(own.cwiseProduct(exp_of(-change)));
        break;
      case Geometry::kSimplex:
        own = entropic_step(own, change, part.lower);
        break;
      case Geometry::kDefinite: {
        const Index order = part.block.order();
        const Spectrum before = spectrum(symmetric_from(own, order));
        const Spectrum after = spectrum(recompose(before.vectors, log_of(before.values)) -
                                        symmetric_from(change, order));
        own = flatten(recompose(after.vectors, bound(exp_of(after.values))));
      }
    }
  }
  return theta;
}

FamilyPtr Domain::confine(const FamilyPtr& member) const {
  if (!bounded_ || !member) return member;
  const Vector theta = member->theta();
  const Vector inside = project(theta);
  // A member on the edge comes back from its law with rounding error, and must not move again.
  const bool stays = ((inside - theta).array().abs() <= 1e-12 * theta.array().abs() + 1e-300).all();
  return stays ? member : member->at(inside);
}

// Ryu's (2016) Lemma 14, on what lies above the floor.
Vector project_simplex(const Vector& v, const Vector& floor) {
  // Only differences matter, and these keep their digits after a very long step.
  Vector above = v - floor;
  above.array() -= above.maxCoeff();
  std::vector<double> sorted(above.data(), above.data() + above.size());
  std::sort(sorted.begin(), sorted.end(), std::greater<>());
  double excess = floor.sum() - 1;
  double shift = 0;
  for (std::size_t k = 0; k < sorted.size(); ++k) {
    excess += sorted[k];
    const double candidate = excess / static_cast<double>(k + 1);
    if (sorted[k] > candidate) shift = candidate;
  }
  return floor.array() + (above.array() - shift).max(0.0);
}

Vector entropic_step(const Vector& weights, const Vector& step, const Vector& floor) {
  const Vector logs = log_of(weights) - step;
  // No weight may underflow: the recursion keeps each above 0.
  Vector loose = exp_of(logs, logs.maxCoeff()).cwiseMax(1e-100);
  double room = 1;
  for (;;) {
    const double factor = room / loose.sum();
    bool settled = true;
    for (Index j = 0; j < loose.size(); ++j) {
      if (loose[j] == 0 || !(factor * loose[j] < floor[j])) continue;
      loose[j] = 0;
      room -= floor[j];
      settled = false;
    }
    if (settled) return (factor * loose).cwiseMax(floor);
  }
}

}  // namespace convexis::stagewise
