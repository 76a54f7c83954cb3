#include "core/adapt/auto/design/region_map.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/adapt/auto/model/warp_fit.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// Two components' overlap is the chance that a point is given to each by two independent guesses.
// As a share of their mass, it is 0.22 for like normal laws two standard deviations apart, which
// have one mode, and 0.06 for ones 3.5 apart.
constexpr double kLinkingOverlap = 0.07;
// A group that shares this much of itself with others is their fringe.
constexpr double kFringeOverlap = 0.15;
// The same for a group in which the searches found nothing, when they found something elsewhere.
constexpr double kUnfoundFringeOverlap = 0.01;
// A lighter group is a region only if a search has found a mode or a design point in it.
constexpr double kLeastUnfoundShare = 0.01;

// Each component's group, which is named by one of its members.
class Groups {
 public:
  explicit Groups(Index count) : name_(count) { std::iota(name_.begin(), name_.end(), 0); }
  Index of(Index component) const { return name_[component]; }
  void join(Index a, Index b) { std::replace(name_.begin(), name_.end(), of(a), of(b)); }

  // Column g is 1 at the members of the group named g.
  Matrix membership() const {
    Matrix out = Matrix::Zero(size_of(name_), size_of(name_));
    for (Index k = 0; k < out.rows(); ++k) out(k, of(k)) = 1;
    return out;
  }

  // The groups' numbers from 0.
  std::vector<Index> numbered() const {
    std::vector<Index> names = name_;
    std::sort(names.begin(), names.end());
    names.erase(std::unique(names.begin(), names.end()), names.end());
    std::vector<Index> out;
    for (const Index name : name_)
      out.push_back(std::lower_bound(names.begin(), names.end(), name) - names.begin());
    return out;
  }

 private:
  std::vector<Index> name_;
};

// `is_found` is above 0 for the components that hold a search's mode or design point.
std::vector<Index> group_components(const Matrix& overlap, const Vector& is_found) {
  const Index count = overlap.rows();
  const Vector mass = product(overlap, Vector::Ones(count));
  Groups groups(count);
  for (Index j = 0; j < count; ++j) {
    for (Index i = 0; i < j; ++i) {
      if (overlap(i, j) > kLinkingOverlap * std::sqrt(mass[i] * mass[j])) groups.join(i, j);
    }
  }
  for (const Index k : largest_rows(-mass, count)) {
    const Matrix members = groups.membership();
    const Index own = groups.of(k);
    Vector shared = cross(members, product(overlap, members.col(own)));
    const double total = shared.sum();
    const double with_others = total - shared[own];
    shared[own] = -1;
    for (Index g = 0; g < count; ++g) shared[g] = groups.of(g) == g ? shared[g] : -1;
    Index nearest = 0;
    const bool is_unfound = members.col(own).dot(is_found) == 0;
    const bool is_slight = is_unfound && total < kLeastUnfoundShare;
    const double fringe = is_unfound && is_found.sum() > 0 ? kUnfoundFringeOverlap : kFringeOverlap;
    if (shared.maxCoeff(&nearest) >= 0 && (is_slight || !(with_others < fringe * total)))
      groups.join(own, nearest);
  }
  return groups.numbered();
}

// The separate places that searches have found, the heaviest first.
Matrix found_points(const Findings& findings) {
  Matrix out;
  if (findings.places().empty()) return out;
  const Vector shares = findings.shares();
  for (const Index k : largest_rows(shares, shares.size())) {
    const Finding& place = findings.places()[k];
    if (place.is_separate && place.source != Finding::Source::kProposal)
      append_rows(out, place.point.transpose());
  }
  return out;
}

}  // namespace

RegionMap map_regions(const Knowledge& known, const Model& model, const WeightedSample& sample) {
  RegionMap map;
  if (sample.size() == 0) return map;
  const Matrix found = found_points(known.findings);

  const Index count = size_of(model.components);
  if (count > 1) {
    std::vector<LawPtr> laws;
    for (const Component& c : model.components) laws.push_back(warped_law(c.law, model.warp));
    Partition each{std::make_shared<Mixture>(laws, mixture_of(model.components)->weights()),
                   Groups(count).numbered()};
    Vector is_found = Vector::Zero(count);
    for (const Index k : each.regions_of(found)) is_found[k] = 1;
    const Matrix r = responsibilities(model.components, straightened(sample, model.warp).u);
    each.region = group_components(cross(scale_rows(r, sample.weight), r), is_found);
    if (each.size() > 1) map.partition = std::move(each);
  }

  map.regions.resize(map.partition.size());
  for (Index k = count; k-- > 0 && map.partition.mixture;)
    map.regions[map.partition.region[k]].point = known.centres.row(k);
  const std::vector<Index> of_draws = map.partition.regions_of(sample.u);
  for (const Index i : largest_rows(sample.log_density, sample.size())) {
    Region& region = map.regions[of_draws[i]];
    if (region.rows.empty()) region.point = sample.u.row(i);
    region.rows.push_back(i);
    region.share += sample.weight[i];
  }
  const std::vector<Index> of_found = map.partition.regions_of(found);
  for (Index i = found.rows(); i-- > 0;) {
    map.regions[of_found[i]].point = found.row(i);
    map.regions[of_found[i]].is_found = true;
  }
  return map;
}

}  // namespace convexis
