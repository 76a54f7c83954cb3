#include "core/adapt/auto/latent/sparsity.h"

#include <algorithm>
#include <cmath>

#include "core/random/source.h"

namespace convexis {
namespace {

// An interaction counts if it is this many times the rounding, and this large in squared scales.
constexpr double kClearOfRounding = 50;
constexpr double kLeastInteraction = 1e-10;

std::optional<Links> links_by_gradients(Oracle& oracle, const Vector& point, const Rows& which,
                                        const Vector& step) {
  const Index m = size_of(which);
  const Vector base = take_rows(oracle.gradients(point.transpose()).transpose(), which);
  const Vector least =
      kLeastInteraction + kClearOfRounding * rounding_of(0) * base.cwiseProduct(step).array().abs();
  Links links;
  bool is_defined = base.allFinite();
  gradients_near(
      oracle, point, m,
      [&](Index j, Matrix& points, Index row) { points(row, which[j]) += step[j]; },
      [&](Index j, const Vector& moved) {
        is_defined = is_defined && moved.allFinite();
        for (Index i = j + 1; i < m; ++i) {
          if (std::abs(moved[which[i]] - base[i]) * step[i] > least[i]) links.emplace_back(i, j);
        }
      });
  return is_defined ? std::optional(links) : std::nullopt;
}

// Two groups of coordinates do not interact if moving both changes the value by the sum of what
// moving each does. Groups are halved only where they do, so the cost follows the number of links.
class GroupTests {
 public:
  GroupTests(Oracle& oracle, const Vector& point, const Rows& which, const Vector& step)
      : oracle_(oracle), point_(point), which_(which), step_(step) {
    groups_.push_back({0, size_of(which)});
    for (Index g = 0; g < size_of(groups_); ++g) {
      const Group own = groups_[g];
      if (own.size == 1) continue;
      groups_[g].halves = {size_of(groups_), size_of(groups_) + 1};
      groups_.push_back({own.first, own.size / 2});
      groups_.push_back({own.first + own.size / 2, own.size - own.size / 2});
    }
  }

  std::optional<Links> run() {
    const double base = oracle_.at(point_);
    const Vector alone =
        values_near(oracle_, point_, size_of(groups_),
                    [&](Index g, Matrix& points, Index row) { move(g, points, row); });
    if (!alone.allFinite()) return std::nullopt;
    Links open;
    for (const Group& group : groups_) {
      if (group.size > 1) open.emplace_back(group.halves[1], group.halves[0]);
    }
    Links links;
    while (!open.empty()) {
      const Vector both =
          values_near(oracle_, point_, size_of(open), [&](Index k, Matrix& points, Index row) {
            move(open[k].first, points, row);
            move(open[k].second, points, row);
          });
      if (!both.allFinite()) return std::nullopt;
      Links next;
      for (Index k = 0; k < both.size(); ++k) {
        const auto [a, b] = open[k];
        const double size = std::max({std::abs(both[k]), std::abs(alone[a]), std::abs(alone[b])});
        if (std::abs((both[k] - alone[a]) - (alone[b] - base)) >
            kLeastInteraction + kClearOfRounding * rounding_of(size))
          divide(a, b, next, links);
      }
      open = std::move(next);
    }
    return links;
  }

 private:
  struct Group {
    Index first;
    Index size;
    Rows halves = {};
  };

  void move(Index g, Matrix& points, Index row) const {
    for (Index j = groups_[g].first; j < groups_[g].first + groups_[g].size; ++j)
      points(row, which_[j]) += step_[j];
  }

  void divide(Index a, Index b, Links& next, Links& links) const {
    const auto parts = [&](Index g) { return groups_[g].size > 1 ? groups_[g].halves : Rows{g}; };
    if (groups_[a].size == 1 && groups_[b].size == 1) {
      links.emplace_back(groups_[a].first, groups_[b].first);
      return;
    }
    for (const Index i : parts(a)) {
      for (const Index j : parts(b)) next.emplace_back(i, j);
    }
  }

  Oracle& oracle_;
  const Vector& point_;
  const Rows& which_;
  const Vector& step_;
  std::vector<Group> groups_;
};

}  // namespace

std::optional<Links> find_links(Oracle& oracle, const Vector& point, const Rows& which,
                                const Vector& scale, std::uint64_t key) {
  // Uneven steps, so that interactions cannot cancel.
  Vector step(size_of(which));
  Source::independent(key).uniform(step);
  step = (0.1 + 0.2 * step.array()) * take_rows(scale, which).array();
  return oracle.has_gradient() ? links_by_gradients(oracle, point, which, step)
                               : GroupTests(oracle, point, which, step).run();
}

}  // namespace convexis
