// The edge of an event, piece by piece. Where a law ends just where the event does, the weights are
// all but constant, and as a control variate it takes the edge out of the other laws' draws too.
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/model/wedge_fit.h"
#include "core/adapt/auto/search/crossings.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// The effective draws that a survey needs.
constexpr double kDrawsToOutline = 30;
// A piece that could not be outlined is tried again when they have grown so many times, and only
// so often.
constexpr double kGrowthToResurvey = 4;
constexpr int kMostOutlineFailures = 2;
// The edge around a quantile's tail is known well enough after this many.
constexpr double kDrawsToPlaceGoal = 200;
constexpr Index kOutlinedHits = 1500;
// Each piece is a law of the proposal, and costs time at every draw.
constexpr std::size_t kMostPieces = 24;
constexpr Index kMostWedgeFaces = 24;
// What a piece must hold of the target.
constexpr double kLeastOpenShare = 3e-6;
// The target must be about level within the event: this is the most variance of its log there.
constexpr double kMostRelief = 0.3;
// A piece's hits have come this share of the way to its centre, or at first to one of them.
constexpr double kPieceShare = 0.6;
constexpr double kFirstPieceShare = 0.35;
// A plane with fewer of those hits beyond it belongs to another piece.
constexpr double kLeastHeld = 0.4;
// The draws within the known faces that look for another: a few, and more if those all hit.
constexpr Index kFewFaceChecks = 16;
constexpr Index kManyFaceChecks = 160;
// The draws that judge a wedge which may lack a face.
constexpr Index kWedgeChecks = 48;
constexpr Index kMostForRoof = 20;
constexpr Index kSpareRoofLines = 40;
// With more of its draws on the wrong side of the edge, a roof gains nothing on a ramp.
constexpr double kMostRoofLeak = 0.2;
// In standard deviations: a hit that is this near to a piece belongs to it.
constexpr double kOutlineSlack = 0.01;
constexpr double kDeepestOutline = 30;

// The hits around the nearest one that no piece holds.
struct Piece {
  Matrix u;
  Vector weight;
  Vector centre;
  Vector nearest;
};

Piece nearest_piece(const Matrix& u, const Vector& weight) {
  Piece piece;
  piece.centre = piece.nearest = u.row(largest_rows(-squared_row_norms(u), 1).front());
  for (const double share : {kFirstPieceShare, kPieceShare, kPieceShare}) {
    const Vector along = product(u, piece.centre);
    const double least = share * piece.centre.squaredNorm();
    const Rows rows = rows_where(u.rows(), [&](Index i) { return along[i] >= least; });
    if (rows.empty()) break;
    piece.u = take_rows(u, rows);
    piece.weight = clip_weights(take_rows(weight, rows), 10);
    piece.weight /= piece.weight.sum();
    piece.centre = cross(piece.u, piece.weight);
  }
  return piece;
}

// 1 for each point that is at least `depth` beyond every face.
Vector is_within(const std::vector<Cut>& faces, const Matrix& u, double depth) {
  Vector out = Vector::Ones(u.rows());
  for (const Cut& face : faces)
    out = out.cwiseProduct(indicator_above(product(u, face.normal), face.distance + depth));
  return out;
}

class Outline final : public Explorer {
  void follow_up(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    if (failures_ >= kMostOutlineFailures || !suits(known)) return;
    const double ess = known.pool_ess();
    const Score* score = known.question.score();
    if (ess < std::max(wanted_, score == nullptr || score->is_fixed ? 0 : kDrawsToPlaceGoal))
      return;
    const WeightedSample sample =
        thin_pool(known.pool, known.log_target(), kOutlinedHits, evaluator.next_key());
    if (!is_level(sample)) {
      failures_ = kMostOutlineFailures;
      return;
    }

    has_slopes_ = score != nullptr && !known.has_stepped_score;
    leak_ = leak_for(budget.total());
    Oracle margin = evaluator.margin(budget.grant(3));
    Findings& findings = known.findings;
    // A new piece that holds none of the open hits would only be found again.
    std::size_t last_open = sample.rows.size() + 1;
    while (findings.wedges.size() + findings.roofs.size() < kMostPieces &&
           margin.affords(2 * flat_face_cost(known.dim(), has_slopes_))) {
      const Rows open = open_rows(findings, sample.u);
      const Vector weight = take_rows(sample.weight, open);
      if (!(weight.sum() > kLeastOpenShare)) return;
      if (open.size() == std::exchange(last_open, open.size())) {
        ++failures_;
        return;
      }
      const Piece piece = nearest_piece(take_rows(sample.u, open), weight);
      if (piece.nearest.norm() > kDeepestOutline) return;
      if (fence_in(piece, margin, evaluator, findings) ||
          roof_over(piece, margin, evaluator, findings))
        continue;
      // An edge that is neither flat nor smooth will be no different later.
      failures_ += effective_size(piece.weight) > 2 * kDrawsToOutline ? kMostOutlineFailures : 1;
      wanted_ = kGrowthToResurvey * ess;
      return;
    }
  }

  static bool suits(const Knowledge& known) {
    return known.has_normal_base() && known.has_edges() && !known.frame.is_rehearsed &&
           !known.problem.discrete && !known.has_noisy_score && !known.is_common &&
           !known.question.is_provisional() && !known.findings.has_crowd();
  }

  static bool is_level(const WeightedSample& sample) {
    const Vector height = sample.log_density + squared_row_norms(sample.u) / 2;
    const Vector relief = height.array() - sample.weight.dot(height);
    return sample.weight.dot(relief.cwiseAbs2()) < kMostRelief;
  }

  Rows open_rows(const Findings& findings, const Matrix& u) const {
    Vector held = Vector::Zero(u.rows());
    for (const std::vector<Cut>& faces : fences_) held += is_within(faces, u, -kOutlineSlack);
    for (const RoofFit& fit : findings.roofs) held += is_under_roof(fit, u);
    return rows_where(u.rows(), [&](Index i) { return held[i] == 0; });
  }

  // Each miss among the draws within the known faces shows another.
  bool fence_in(const Piece& piece, Oracle& margin, const Evaluator& evaluator,
                Findings& findings) {
    const Vector inside = margin.at(piece.centre) >= 0 ? piece.centre : piece.nearest;
    const double precision = leak_ / std::max(inside.norm(), 1.0);
    const Index most = std::min(inside.size(), kMostWedgeFaces);
    std::vector<Cut> faces;
    LawPtr law;
    Vector miss = first_miss(inside, evaluator.next_key());
    for (Index failures = 0; miss.size() > 0 && size_of(faces) < most;) {
      const auto face = flat_face(margin, miss, inside, precision, evaluator.next_key());
      if (face && piece.weight.dot(is_within({*face}, piece.u, -kOutlineSlack)) > kLeastHeld) {
        faces.push_back(*face);
        law = fit_wedge(faces, leak_);
      } else if (++failures > 1 + size_of(faces) / 2) {
        break;
      }
      miss = law ? miss_within(faces, *law, precision, margin, evaluator.next_key())
                 : first_miss(inside, evaluator.next_key());
    }
    const bool may_lack_face = miss.size() > 0 || !margin.affords(kFewFaceChecks);
    if (!law || (may_lack_face && is_loose(*law, evaluator))) return false;
    fences_.push_back(std::move(faces));
    findings.wedges.push_back(std::move(law));
    return true;
  }

  // Whether most of a law's draws miss, as when its faces are a few of the event's many. It then
  // does worse than the laws that are fitted to draws.
  static bool is_loose(const Law& law, const Evaluator& evaluator) {
    Source source = Source::sobol(evaluator.next_key(), 0);
    const Vector values = evaluator.margin(kWedgeChecks)(law.sample(source, kWedgeChecks));
    return 2 * (values.array() >= 0).count() < kWedgeChecks;
  }

  // The way from the origin itself would meet a symmetric corner at its very tip.
  static Vector first_miss(const Vector& inside, std::uint64_t key) {
    Vector aside(inside.size());
    Source::independent(key).normal(aside);
    return aside - inside * (aside.dot(inside) / inside.squaredNorm());
  }

  // Empty if there is none.
  static Vector miss_within(const std::vector<Cut>& faces, const Law& law, double precision,
                            Oracle& margin, std::uint64_t key) {
    for (const Index count : {kFewFaceChecks, kManyFaceChecks}) {
      if (!margin.affords(count)) break;
      Source source = Source::sobol(child_key(key, count), 0);
      const Matrix u = law.sample(source, count);
      const Vector is_inside = is_within(faces, u, precision);
      const Vector values = margin(u);
      for (Index i = 0; i < count; ++i) {
        if (values[i] < 0 && is_inside[i] > 0) return u.row(i);
      }
    }
    return {};
  }

  // Follows lines from the hits back to the edge, along the direction of their centre.
  bool roof_over(const Piece& piece, Oracle& margin, const Evaluator& evaluator,
                 Findings& findings) const {
    const Index d = piece.centre.size();
    const Index lines = 2 * roof_terms(d) + 4 * d + kSpareRoofLines;
    if (d > kMostForRoof || piece.u.rows() < lines ||
        !margin.affords(lines * crossing_cost(has_slopes_)))
      return false;
    // Square roots keep to the bulk of the piece, and still show its fringe.
    const Vector root = clip_weights(piece.weight.cwiseSqrt(), lines);
    const Vector chance = (root * (static_cast<double>(lines) / root.sum())).cwiseMin(1.0);
    const Rows rows = systematic_rows(chance, evaluator.next_key());
    const Matrix hits = take_rows(piece.u, rows);
    const double distance = piece.centre.norm();
    const Vector direction = piece.centre / distance;
    const Vector back = -product(hits, direction);
    const Vector places = find_crossings(margin, hits, direction, {back, Vector::Zero(back.size())},
                                         leak_ / std::max(distance, 1.0) / 4);
    const Rows found = rows_where(places.size(), [&](Index i) { return !std::isnan(places[i]); });
    std::optional<RoofFit> fit =
        fit_roof(take_rows(hits + product(places, direction.transpose()), found),
                 take_rows(take_rows(piece.weight.cwiseQuotient(chance), rows), found), direction);
    if (!fit || !(fit->misfit * distance < kMostRoofLeak)) return false;
    fit->misfit += leak_ / std::max(distance, 1.0);
    findings.roofs.push_back(std::move(*fit));
    return true;
  }

  // An exact law would leave the draws nothing to show their error by. This share of them falls
  // outside the event: enough for some in each replicate.
  static double leak_for(Index total) {
    constexpr double kLeakedDraws = 200;
    return std::clamp(kLeakedDraws / static_cast<double>(total), 2e-4, 0.1);
  }

  int failures_ = 0;
  double wanted_ = kDrawsToOutline;
  bool has_slopes_ = false;
  double leak_ = 0;
  // The faces of each wedge.
  std::vector<std::vector<Cut>> fences_;
};

}  // namespace

ExplorerPtr outline() { return std::make_unique<Outline>(); }

}  // namespace convexis
