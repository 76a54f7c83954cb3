// Faces of an event that are flat in the user's own inputs, as those of a ruin, a queue or a
// longest path are. In standard normal space they are curved, and a tilt suits each better than a
// shift.
#include <algorithm>
#include <cmath>
#include <optional>

#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/search/input_plane.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A plane is a face if this many points beyond it are all but one in the event.
constexpr Index kFaceChecks = 10;
// The draws that weigh a face. They cost no evaluations.
constexpr Index kFaceDraws = 200;
// A face is cheap if the allowance pays for this many.
constexpr Index kCheapFaceParts = 15;
constexpr Index kMostFaces = 24;
// A face is chosen from one edge for so many inputs. Finding those costs about as much as one face.
constexpr Index kInputsPerEdge = 10;
// Of the way from the nominal mean to a face. A point that has come so far is served by its tilt,
// and one that has come nearly all the way would show the same face again.
constexpr double kNearFace = 0.8;
constexpr double kOnFace = 0.93;
// In the log, beside the likeliest face.
constexpr double kNegligibleFace = 9;

struct Face : InputPlane {
  // The value of slope' x at the nominal mean.
  double centre;
  LawPtr tilt;
  double log_mass;
};

Index face_cost(Index dim) { return input_plane_cost(dim) + kFaceChecks; }

// That of the heaviest design point on a curved edge.
double log_curved_mass(const Findings& findings) {
  double out = -kInf;
  for (const Finding& place : findings.places()) {
    if (!place.is_plane()) out = std::fmax(out, place.log_mass);
  }
  return out;
}

class Faces final : public Explorer {
  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    const Score* score = known.question.score();
    if (!suits_ladder(known) || !known.tilter.tilts_inputs() || score == nullptr ||
        known.has_stepped_score || known.has_noisy_score || known.hits() == 0)
      return;
    const Matrix hits = short_of_planes(known.findings, hits_of(known));
    const Index cost = face_cost(known.dim());
    // Where an input has a long tail, wide hits can all be beyond design points that hold little.
    const double log_rival = known.is_explained ? log_curved_mass(known.findings) : -kInf;
    if (known.is_explained && (log_rival == -kInf || cost > budget.allowance() / kCheapFaceParts))
      return;
    Oracle margin = evaluator.margin(budget.grant(4, (known.is_explained ? 1 : 5) * cost));
    const Index batch = std::max<Index>(1, known.dim() / kInputsPerEdge);
    const Vector origin = Vector::Zero(known.dim());
    for (Index first = 0; first < hits.rows() && has_room(margin, known); first += batch) {
      Matrix edges;
      for (Index i = first; i < std::min(first + batch, hits.rows()); ++i) {
        append_rows(edges,
                    edge_between(margin, *known.frame.space, origin, hits.row(i)).transpose());
      }
      add_faces(known, evaluator, margin, std::move(edges));
      if (faces_.empty()) return;
    }
    if (!(top_mass() > log_rival)) return;
    Findings& findings = known.findings;
    findings.faces = mixture();
    if (indicator_above(reach(known, hits), kNearFace).mean() > 0.5) {
      known.is_explained = true;
      findings.guide = findings.faces;
      findings.log_guide_mass = top_mass();
    }
    budget.allow_for_search();
  }

  bool has_room(const Oracle& margin, const Knowledge& known) const {
    return size_of(faces_) < kMostFaces && margin.affords(face_cost(known.dim()));
  }

  // A small budget pays for a few faces, which must stand for all. So the first is at the nearest
  // edge, and each later one at the edge that the others serve worst.
  void add_faces(const Knowledge& known, const Evaluator& evaluator, Oracle& margin, Matrix edges) {
    do {
      Index next = 0;
      if (faces_.empty()) {
        squared_row_norms(edges).minCoeff(&next);
      } else if (reach(known, edges).minCoeff(&next) > kOnFace) {
        return;
      }
      std::optional<Face> face = face_at(known, margin, edges.row(next), evaluator.next_key());
      if (face) faces_.push_back(std::move(*face));
      edges = take_rows(edges, rows_where(edges.rows(), [next](Index i) { return i != next; }));
    } while (!faces_.empty() && edges.rows() > 0 && has_room(margin, known));
  }

  // How far each point has come towards the known faces: 1 on the first that it meets.
  Vector reach(const Knowledge& known, const Matrix& u) const {
    const Matrix x = known.frame.space->image(u);
    Vector out = Vector::Zero(u.rows());
    for (const Face& face : faces_) {
      const Vector along = product(x, face.slope).array() - face.centre;
      out = out.cwiseMax(along / (face.level - face.centre));
    }
    return out;
  }

  std::optional<Face> face_at(const Knowledge& known, Oracle& margin, const Vector& edge,
                              std::uint64_t key) const {
    const Space& space = *known.frame.space;
    const std::optional<InputPlane> plane = input_plane(margin, space, edge);
    if (!plane) return std::nullopt;
    Face face{*plane, plane->slope.dot(known.tilter.means()), nullptr, 0};
    face.tilt = face.level > face.centre ? known.tilter.towards(face.slope, face.level) : nullptr;
    if (!face.tilt) return std::nullopt;

    Source source = Source::independent(key);
    const Matrix u = face.tilt->sample(source, kFaceDraws);
    const Vector along = product(space.image(u), face.slope);
    Rows beyond = rows_where(u.rows(), [&](Index i) { return along[i] > face.level; });
    if (size_of(beyond) < kFaceChecks) return std::nullopt;
    const Vector log_weight = known.base_law()->log_density_of(u) - face.tilt->log_density_of(u);
    face.log_mass =
        log_sum(take_rows(log_weight, beyond)) - std::log(static_cast<double>(u.rows()));
    beyond.resize(kFaceChecks);
    if ((margin(take_rows(u, beyond)).array() < 0).count() > 1) return std::nullopt;
    return face;
  }

  double top_mass() const {
    double top = -kInf;
    for (const Face& face : faces_) top = std::max(top, face.log_mass);
    return top;
  }

  // Square roots give a light face more than its share, since it stands for others beside it.
  LawPtr mixture() const {
    const double top = top_mass();
    std::vector<LawPtr> tilts;
    Vector shares;
    for (const Face& face : faces_) {
      if (face.log_mass < top - kNegligibleFace) continue;
      tilts.push_back(face.tilt);
      append_rows(shares, Vector::Constant(1, std::exp((face.log_mass - top) / 2)));
    }
    return std::make_shared<Mixture>(std::move(tilts), shares);
  }

  std::vector<Face> faces_;
};

}  // namespace

ExplorerPtr faces() { return std::make_unique<Faces>(); }

}  // namespace convexis
