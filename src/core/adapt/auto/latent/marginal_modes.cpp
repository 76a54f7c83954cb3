#include "core/adapt/auto/latent/marginal_modes.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/latent/marginal_search.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kMostGuesses = 12;
// In the log of the mass: a mode this far below the heaviest is dropped.
constexpr double kLostModeDepth = 15;
// In standard deviations: nearer centres are those of one mode.
constexpr double kSameCentre = 3;
// Climbs from the prior may cost one part in so many of the budget, at about so many slices each
// for each dimension.
constexpr Index kPartsForScatter = 20;
constexpr Index kSlicesPerClimb = 25;

class MarginalModes {
 public:
  MarginalModes(Laplace& laplace, const Mode& first, Index reserve)
      : laplace_(laplace),
        split_(laplace.split()),
        first_(slice_of(laplace, first)),
        modes_{first},
        reserve_(reserve) {}

  // A sample has been everywhere that matters, so its outermost points need only become slices.
  void visit_sample(const Matrix& sample) {
    Matrix others(sample.rows(), size_of(split_.others));
    for (Index k = 0; k < others.cols(); ++k) others.col(k) = sample.col(split_.others[k]);
    const Matrix u =
        product(minus_row(others, modes_[0].centre), invert(modes_[0].factor).transpose());
    Vector room = squared_row_norms(u);
    for (Index count = 0; count < 2 * u.cols() && can_solve(); ++count) {
      Index far = 0;
      room.maxCoeff(&far);
      solve_from(sample.row(far));
      room = room.cwiseMin(squared_row_norms(minus_row(u, u.row(far))));
    }
  }

  void try_guesses(const Matrix& points, Index most) {
    for (Index i = 0; i < std::min(points.rows(), most) && can_solve(); ++i)
      follow(solve_from(points.row(i)));
  }

  void try_images(const Rows& signed_coordinates) {
    for (Index k = 0; k < size_of(split_.others) && can_solve(); ++k) {
      Vector image = first_.others;
      image[k] = -image[k];
      if (std::count(signed_coordinates.begin(), signed_coordinates.end(), split_.others[k]) == 0 ||
          home_of(image) != nullptr)
        continue;
      const Slice& slice = laplace_.solve(image, {{}, first_.mode, {}, first_.scale}, -first_.mode);
      if (slice.log_mass > first_.log_mass - kLostModeDepth) follow(slice);
    }
  }

  std::vector<Mode> finish() {
    std::stable_sort(modes_.begin(), modes_.end(),
                     [](const Mode& a, const Mode& b) { return a.log_mass > b.log_mass; });
    while (modes_.back().log_mass < modes_.front().log_mass - kLostModeDepth) modes_.pop_back();
    return has_twins_ ? std::vector<Mode>() : modes_;
  }

 private:
  bool can_solve() const { return laplace_.affordable(reserve_) > 0; }

  const Slice& solve_from(const Vector& point) {
    return laplace_.solve(split_.others_of(point), {{}, split_.latent_of(point), {}, first_.scale});
  }

  const Mode* home_of(const Vector& others) const {
    for (const Mode& mode : modes_) {
      if (product(invert(mode.factor), others - mode.centre).norm() < kSameCentre) return &mode;
    }
    return nullptr;
  }

  void follow(const Slice& start) {
    if (start.log_mass == -kInf) return;
    const Mode mode = climb_marginal(laplace_, start, modes_[0].factor, reserve_);
    const Mode* home = home_of(mode.centre);
    if (home == nullptr) {
      if (mode.is_peak || mode.log_mass > modes_[0].log_mass) modes_.push_back(mode);
      return;
    }
    // The same place may hold another mode of the latent parameters.
    const Slice& known = slice_of(laplace_, *home);
    const Slice& moved = laplace_.solve(known.others, slice_of(laplace_, mode));
    has_twins_ =
        has_twins_ || (moved.log_mass > known.log_mass - kLostModeDepth &&
                       (moved.mode - known.mode).cwiseQuotient(known.scale).norm() >
                           kSameCentre * known.law.sd.cwiseQuotient(known.scale).maxCoeff());
  }

  Laplace& laplace_;
  const Split& split_;
  const Slice& first_;
  std::vector<Mode> modes_;
  Index reserve_;
  bool has_twins_ = false;
};

}  // namespace

std::vector<Mode> marginal_modes(Laplace& laplace, const Mode& first, const HierarchyClues& clues,
                                 Index reserve) {
  MarginalModes modes(laplace, first, reserve);
  if (clues.is_sample) {
    modes.visit_sample(clues.starts);
  } else if (clues.starts.rows() > 1) {
    modes.try_guesses(clues.starts, kMostGuesses);
  }
  modes.try_images(clues.signed_coordinates);
  const Index climb = kSlicesPerClimb * first.centre.size() * laplace.mean_cost();
  modes.try_guesses(clues.scatter, std::min(kMostGuesses, clues.total / kPartsForScatter / climb));
  return modes.finish();
}

const Slice& slice_of(const Laplace& laplace, const Mode& mode) {
  return *std::find_if(laplace.slices().begin(), laplace.slices().end(), [&](const Slice& slice) {
    return slice.log_mass == mode.log_density && slice.others == mode.centre;
  });
}

double far_from_mode(Index dim) { return 4 * static_cast<double>(dim) + 100; }

}  // namespace convexis
