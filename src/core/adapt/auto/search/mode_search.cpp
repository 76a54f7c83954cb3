#include "core/adapt/auto/search/mode_search.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/numerics/roots.h"
#include "core/random/source.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A ladder of clouds starts at three times a mode's width, and ends some 40 widths out. Later
// ones from the same mode take turns to stay nearer, for narrow modes, and to go much further.
constexpr int kRungs = 5;
constexpr double kFirstRung = 3;
constexpr std::array<double, 4> kRungGrowths = {1.9, 1.5, 1.9, 2.8};
// Each rung takes its shape from this share of the one before, the highest points.
constexpr double kRungElite = 0.4;
// A wave's points cost this share of the patience, and its climbs about as much again.
constexpr Index kWavesInPatience = 5;
// If over this share of starts lead to a mode that no other start did, more are likely to remain.
constexpr double kMostNovelty = 0.1;
// Once a wave has found a mode, the search goes on for the cost of at least this many climbs.
constexpr Index kLeastClimbsAfterNews = 8;
// Past this dimension no cloud comes near another mode.
constexpr Index kMostForClouds = 100;
// A t law with over 20,000 degrees of freedom is as good as normal.
constexpr double kLogLeastHeaviness = -10;

// A t law's fall from its mode at a squared distance, in units of its curvature there. `heaviness`
// is 1 / (df + d), and 0 gives the normal law's.
Vector fall_at(const Vector& distance, double heaviness) {
  if (heaviness == 0) return distance / 2;
  return log_of((1 + heaviness * distance.array()).matrix()) / (2 * heaviness);
}

// Points with their heights, and the factor that a climb from one of them should begin with.
struct Cloud {
  Matrix points;
  Vector log_density;
  Matrix factor;
};

class Waves {
 public:
  Waves(Oracle& oracle, const ModeSearch& search, std::uint64_t key, ModeSet& modes)
      : oracle_(oracle),
        search_(search),
        key_(key),
        modes_(modes),
        dim_(search.is_bounded.size()),
        size_(std::min(64 + 16 * dim_, search.patience / kWavesInPatience / kRungs + 4)) {}

  bool run() {
    // The evaluations that were left when the last new mode turned up.
    const Index at_start = oracle_.allowance();
    Index at_news = at_start;
    const auto is_patient = [&] {
      const Index since = at_news - oracle_.allowance();
      if (at_news == at_start) return since < search_.patience;
      // A target with two modes is likely to have a third.
      return since < std::max({2 * search_.patience, kLeastClimbsAfterNews * climb_cost(dim_),
                               (at_start - at_news) / 2});
    };
    if (search_.points.rows() > 0) {
      pick({search_.points, search_.log_density, first_factor()}, modes_.empty() ? 1 : 4);
      if (climb_picked() > 0) pick({search_.points, search_.log_density, first_factor()}, 4);
    }
    for (; oracle_.affords(size_ + step_cost(dim_, false)); ++wave_) {
      const Index origin = next_origin();
      const bool is_fresh = origin < size_of(modes_.all()) && explored_[origin] == 0;
      if (!is_patient() && !is_fresh && modes_.novelty() <= kMostNovelty / 2) break;
      const Index before = oracle_.allowance();
      scatter(origin);
      if (climb_picked() > 0) at_news = oracle_.allowance();
      if (oracle_.allowance() == before) break;
    }
    climb_picked();
    const bool more_are_likely = modes_.found_once() > 1 && modes_.novelty() > kMostNovelty;
    return !modes_.has_loose_end() && !more_are_likely;
  }

 private:
  Matrix first_factor() const {
    return modes_.empty() ? Matrix(kFirstStep * Matrix::Identity(dim_, dim_))
                          : modes_.heaviest().mode.factor;
  }

  // The mode that matters and has been started from least often.
  Index next_origin() {
    const std::vector<KnownMode>& all = modes_.all();
    explored_.resize(all.size(), 0);
    Index best = size_of(all);
    for (Index k = size_of(all); k-- > 0;) {
      if (!(modes_.matters(all[k].mode) && all[k].is_separate) && &all[k] != &modes_.heaviest())
        continue;
      if (best == size_of(all) || explored_[k] < explored_[best]) best = k;
    }
    return best;
  }

  Matrix normals(Index n) {
    Matrix z(n, dim_);
    Source::sobol(child_key(key_, ++streams_), 0).normal(z);
    return z;
  }

  Cloud evaluated(Matrix points, Matrix factor) {
    Vector log_density = oracle_(points);
    return {std::move(points), std::move(log_density), std::move(factor)};
  }

  void scatter(Index origin) {
    if (!search_.is_bounded.isZero(0)) whole_range(origin);
    if (origin >= size_of(modes_.all())) return;
    const Mode mode = modes_.all()[origin].mode;
    const auto turn = static_cast<std::size_t>(explored_[origin]++);
    if (turn == 0) images(mode);
    if (dim_ <= kMostForClouds) ladder(mode, kRungGrowths[turn % kRungGrowths.size()]);
  }

  // One sequence runs on from wave to wave, so that it fills a box ever more finely.
  void whole_range(Index origin) {
    const Index n = (search_.is_bounded.isOnes(0) ? 3 : 1) * size_;
    Matrix points(n, dim_);
    Source::sobol(key_, wave_ * n).normal(points);
    if (origin < size_of(modes_.all())) {
      const Mode& mode = modes_.all()[origin].mode;
      const Matrix near =
          plus_row(product(normals(n), kFirstRung * mode.factor.transpose()), mode.centre);
      for (Index j = 0; j < dim_; ++j) {
        if (search_.is_bounded[j] == 0) points.col(j) = near.col(j);
      }
    }
    pick(evaluated(std::move(points), first_factor()), 1 + n / 40);
  }

  // Ever wider clouds, each shaped by the highest points of the last. They grow where the density
  // falls slowly, and stay narrow where it meets a wall, as a heated target would.
  void ladder(const Mode& mode, double growth) {
    Vector centre = mode.centre;
    Matrix factor = kFirstRung * mode.factor;
    const auto d = static_cast<double>(dim_);
    for (int rung = 0; rung < kRungs && factor.norm() < search_.widest * std::sqrt(d); ++rung) {
      const Matrix z = normals(size_);
      const Cloud cloud = evaluated(plus_row(product(z, factor.transpose()), centre), mode.factor);
      pick(cloud, 1);
      const auto count = static_cast<Index>(kRungElite * static_cast<double>(size_));
      const Matrix elite = take_rows(z, largest_rows(cloud.log_density, count));
      // A few points say little of a shape, so the cloud's own counts for as much as 2 d of them.
      const double total = static_cast<double>(count) + 2 * d;
      const Vector mean = cross(elite, Vector::Ones(count)) / total;
      // The highest points of a normal target are the cloud's innermost, whose spread is the unit.
      const Vector radius = squared_row_norms(z);
      const double inner = take_rows(radius, largest_rows(-radius, count)).sum() / d;
      const auto root =
          cholesky((gram(elite) + 2 * d * Matrix::Identity(dim_, dim_)) / (inner + 2 * d));
      if (!root) return;
      centre += product(factor, mean);
      factor = growth * product(factor, *root);
    }
  }

  // A model that is symmetric in a sign, or in the labels of its parts, has a twin of each mode
  // there. One swap of labels is seldom all that it takes, but a climb does the rest.
  void images(const Mode& mode) {
    // All signs, then each one alone, and then any.
    Matrix signs = normals(std::min(size_ / 2 + 1, 3 * dim_ - 2)).cwiseSign();
    signs.row(0).setConstant(-1);
    for (Index j = 0; j < dim_ && j + 1 < signs.rows(); ++j) {
      signs.row(j + 1).setOnes();
      signs(j + 1, j) = -1;
    }
    pick(evaluated(scale_columns(signs, mode.centre), mode.factor), 2);
    const Index pairs = dim_ * (dim_ - 1) / 2;
    Matrix swapped = plus_row(Matrix::Zero(std::min(pairs, 2 * size_), dim_), mode.centre);
    // Parts of one kind are most often neighbours.
    for (Index gap = 1, row = 0; row < swapped.rows(); ++gap) {
      for (Index j = gap; j < dim_ && row < swapped.rows(); ++j, ++row)
        std::swap(swapped(row, j), swapped(row, j - gap));
    }
    pick(evaluated(std::move(swapped), mode.factor), 1 + size_ / 24);
  }

  // How far below `top` the known modes put each point, if their tails are this heavy.
  Vector expected_fall(const std::vector<Vector>& distances, double top, double heaviness) const {
    Vector out = Vector::Constant(distances.front().size(), kInf);
    for (Index k = 0; k < size_of(distances); ++k) {
      const double depth = top - modes_.all()[k].mode.log_density;
      out = out.cwiseMin(Vector(fall_at(distances[k], heaviness).array() + depth));
    }
    return out;
  }

  // The heaviness that leaves half of the cloud higher than expected. By a normal law's measure,
  // the farthest points of a heavy tail would always seem the highest.
  double heaviness_of(const std::vector<Vector>& distances, double top, const Vector& fall) const {
    const auto surplus = [&](double heaviness) {
      const Vector expected = expected_fall(distances, top, heaviness);
      return static_cast<double>(fall.size() - 2 * (fall.array() < expected.array()).count());
    };
    if (surplus(0) >= 0) return 0;
    const auto of_log = [&](double log_heaviness) { return surplus(std::exp(log_heaviness)); };
    return std::exp(bisect(of_log, kLogLeastHeaviness, 0, 10).middle()[0]);
  }

  // Takes the strays that are highest for their distance from every mode and every earlier pick.
  void pick(const Cloud& cloud, Index most) {
    const Index n = cloud.points.rows();
    if (n == 0) return;
    const std::vector<bool> is_stray = modes_.strays(cloud.points, cloud.log_density);
    double top = cloud.log_density.maxCoeff();
    std::vector<Vector> distances;
    for (const KnownMode& known : modes_.all()) {
      distances.push_back(ModeSet::distances(known, cloud.points));
      top = std::max(top, known.mode.log_density);
    }
    const Vector fall = top - cloud.log_density.array();
    const double heaviness = modes_.empty() ? 0 : heaviness_of(distances, top, fall);
    Vector expected = modes_.empty() ? Vector::Ones(n) : expected_fall(distances, top, heaviness);
    const auto d = static_cast<double>(dim_);
    for (Index count = 0; count < most; ++count) {
      Index best = -1;
      double flattest = 0;
      for (Index i = 0; i < n; ++i) {
        const double flatness = (expected[i] + d) / (fall[i] + d);
        if (!is_stray[i] || !(flatness > flattest)) continue;
        best = i;
        flattest = flatness;
      }
      if (best < 0) {
        // The known modes account for the whole cloud, which is as good as a start that led to one.
        if (count == 0) modes_.count_start();
        return;
      }
      const Mode start{cloud.points.row(best).transpose(), cloud.factor, cloud.log_density[best]};
      picked_.push_back(start);
      if (count + 1 == most) return;
      expected = expected.cwiseMin(fall_at(
          ModeSet::distances({start, invert(start.factor).transpose()}, cloud.points), heaviness));
    }
  }

  // The highest go first, since the allowance may not last for all.
  Index climb_picked() {
    std::vector<Mode> starts = std::exchange(picked_, {});
    std::stable_sort(starts.begin(), starts.end(),
                     [](const Mode& a, const Mode& b) { return a.log_density > b.log_density; });
    const Index afforded = std::max<Index>(1, search_.patience / (8 * step_cost(dim_, true)));
    if (size_of(starts) > afforded) starts.resize(afforded);
    return modes_.follow(oracle_, std::move(starts), search_.patience, false);
  }

  Oracle& oracle_;
  const ModeSearch& search_;
  std::uint64_t key_;
  ModeSet& modes_;
  Index dim_;
  // The points in one cloud.
  Index size_;
  Index wave_ = 0;
  std::uint64_t streams_ = 0;
  // For each known mode, how many waves have started from it.
  std::vector<Index> explored_;
  std::vector<Mode> picked_;
};

}  // namespace

// A twenty-fifth of a budget of 100,000, and a share that falls as the root of the budget. On a
// small one it is a tenth, as long as that does not buy more than a few climbs.
Index search_patience(Index budget, Index dim) {
  const auto total = static_cast<double>(budget);
  const auto usual = static_cast<Index>(std::min(total / 12, 4000 * std::sqrt(total / 1e5)));
  return std::max(usual, std::min(budget / 10, 3 * climb_cost(dim)));
}

bool search_modes(Oracle& oracle, const ModeSearch& search, std::uint64_t key, ModeSet& modes) {
  return Waves(oracle, search, key, modes).run();
}

}  // namespace convexis
