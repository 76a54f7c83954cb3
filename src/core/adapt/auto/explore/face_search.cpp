#include "core/adapt/auto/explore/face_search.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/linalg.h"

namespace convexis {
namespace {

// A plane is a face if this many points beyond it are all but one in the event.
constexpr Index kFaceChecks = 10;
// The draws that weigh a face. They cost no evaluations.
constexpr Index kFaceDraws = 200;
// Each face takes time at every draw, so more than the usual number must be far from one another.
constexpr Index kUsualFaces = 24;
constexpr Index kMostFaces = 96;
// A face is chosen from this many hits, at one evaluation each.
constexpr Index kHitsPerFace = 8;
// Of the way to the known faces. A hit that has come further would show much the same face again.
constexpr double kOnFace = 0.93;
// So many of a face's own draws, spread so many times as widely, lead to its neighbours.
constexpr Index kNearbyHits = 16;
constexpr double kLeadSpread = 2;
// In the log, beside the likeliest face: one whose neighbours are sought, and one that is left out.
constexpr double kLikelyFace = 1;
constexpr double kNegligibleFace = 9;
// A search has settled if its latest faces all bring less news than this.
constexpr Index kLatestFaces = 3;
constexpr double kLittleNews = 0.05;
// Its faces are far from one another if one of those brings more than this. An equal face can seem
// to have half the mass of the likeliest, by the noise of their draws.
constexpr double kMuchNews = 0.25;
// Of the way to the earlier faces. A face whose draws come less far stands apart from them.
constexpr double kApartFace = 0.5;
// Another face would have shown in so many hits for each that is known, and in no fewer than this.
constexpr Index kQuietHitsPerFace = 4;
constexpr Index kLeastQuietHits = 16;
// Unless the hits favour the known faces. So batches of this size go on to many more, if they can.
constexpr Index kFreshDraws = 32;
constexpr Index kAmpleHitsPerFace = 20;
// Of the range of a plane's values: what the error in its slopes may put out of order.
constexpr double kOrderTolerance = 0.01;

Rows rows_beyond(const InputPlane& plane, const Matrix& x) {
  const Vector along = product(x, plane.slope);
  return rows_where(x.rows(), [&](Index i) { return along[i] > plane.level; });
}

// Whether a plane puts the first draws in the order of their scores, so that it is the only one.
bool explains_ranks(const InputPlane& plane, const Knowledge& known) {
  const Draws& first = known.first_draws;
  if (first.u.rows() < kLeastQuietHits) return false;
  const Vector scores = known.question.score()->of(first.values);
  const Vector along = product(known.frame.space->image(first.u), plane.slope);
  const double slack = kOrderTolerance * (along.maxCoeff() - along.minCoeff());
  const Rows order = largest_rows(along, along.size());
  double lowest = kInf;
  for (Index k = 0, ahead = 0; k < along.size(); ++k) {
    for (; along[order[ahead]] > along[order[k]] + slack; ++ahead)
      lowest = std::min(lowest, scores[order[ahead]]);
    if (scores[order[k]] > lowest) return false;
  }
  return true;
}

}  // namespace

Index face_cost(Index dim) { return input_plane_cost(dim) + kFaceChecks; }

FaceSearch::FaceSearch(const Knowledge& known, const Evaluator& evaluator, Index usual, Index most)
    : known_(known),
      evaluator_(evaluator),
      space_(*known.frame.space),
      margin_(evaluator.margin(std::max(usual, most))),
      reserve_(margin_.allowance() - usual) {}

Matrix FaceSearch::hits_beyond(const Vector& miss) {
  const std::optional<Face> face = face_at(miss);
  return face ? hits_among(face->draws) : Matrix(0, known_.dim());
}

Matrix FaceSearch::hits_among(const Matrix& points) {
  const Vector margins = margin_(points);
  return take_rows(points, rows_where(margins.size(), [&](Index i) { return margins[i] >= 0; }));
}

// A small budget pays for a few faces, which must stand for all. So the first is on the way to the
// nearest hit, and each later one where the others serve worst.
void FaceSearch::run(const Matrix& hits) {
  open_ = take_rows(hits, largest_rows(-squared_row_norms(hits), hits.rows()));
  const Vector origin = Vector::Zero(known_.dim());
  // The next face is taken to cost what the last one did.
  Index cost = face_cost(known_.dim());
  while (!has_met_other_region() && has_room(kHitsPerFace) && has_hits_to_try()) {
    const Vector lead = empty() ? Vector(open_.row(0)) : next_lead();
    if (lead.size() == 0) continue;
    quiet_hits_ = 0;
    if (!has_room(cost)) return;
    const Index before = margin_.allowance();
    const Vector edge = edge_between(margin_, space_, origin, lead);
    std::optional<Face> face = reach(edge.transpose())[0] < 1 ? face_at(edge) : std::nullopt;
    if (!face || hits_among(face->draws).rows() + 1 < kFaceChecks) {
      if (empty()) return;
      ++failures_;
      continue;
    }
    add(std::move(*face));
    is_alone_ = size_of(faces_) == 1 && explains_ranks(faces_.front(), known_);
    if (is_alone_) return;
    cost = before - margin_.allowance();
  }
}

bool FaceSearch::is_spreading() const { return latest_news() > kMuchNews; }

bool FaceSearch::has_room(Index cost) const {
  if (is_spreading()) return size_of(faces_) < kMostFaces && margin_.affords(cost);
  return size_of(faces_) < kUsualFaces && margin_.affords(cost + reserve_);
}

// Faces that are far from one another can outlast the hits that the search began with.
bool FaceSearch::has_hits_to_try() {
  if (open_.rows() == 0 && is_spreading() && quiet_hits_ < kAmpleHitsPerFace * size_of(faces_) &&
      has_room(kFreshDraws)) {
    Source source = Source::independent(evaluator_.next_key());
    const LawPtr wide = isotropic_law(Vector::Zero(known_.dim()), known_.search_scale);
    open_ = hits_among(wide->sample(source, kFreshDraws));
  }
  return open_.rows() + nearby_.rows() > 0;
}

// Tries the way to the first few open hits, just short of the known faces. A miss there closes a
// hit. The highest point is closed too, and returned unless it is a miss.
Vector FaceSearch::next_lead() {
  const Vector origin = Vector::Zero(known_.dim());
  const Vector start = space_.image(origin.transpose()).transpose();
  const bool is_wide = open_.rows() > 0;
  Matrix& queue = is_wide ? open_ : nearby_;
  const Matrix tried = queue.topRows(std::min(queue.rows(), kHitsPerFace));
  queue = queue.bottomRows(queue.rows() - tried.rows()).eval();
  const Matrix ways = minus_row(space_.image(tried), start);
  Vector beyond = Vector::Constant(tried.rows(), kOnFace);
  for (const Face& face : faces_)
    beyond = beyond.cwiseMax(product(ways, face.slope) / (face.level - face.slope.dot(start)));
  Matrix points(tried.rows(), tried.cols());
  for (Index i = 0; i < points.rows(); ++i)
    points.row(i) = point_between(space_, origin, tried.row(i), kOnFace / beyond[i]);
  const Vector margins = margin_(points);
  Index highest = 0;
  if (margins.maxCoeff(&highest) < 0) {
    if (is_wide) quiet_hits_ += tried.rows();
    return {};
  }
  const auto stays_open = [&](Index i) { return i != highest && margins[i] >= 0; };
  append_rows(queue, take_rows(tried, rows_where(tried.rows(), stays_open)));
  return points.row(highest);
}

std::optional<FaceSearch::Face> FaceSearch::face_at(const Vector& point) {
  Matrix slopes;
  for (const Face& face : faces_) append_rows(slopes, face.slope.transpose());
  const std::optional<InputPlane> plane = input_plane(margin_, space_, point, slopes.transpose());
  if (!plane) return std::nullopt;
  Face face{*plane, plane->slope.dot(known_.tilter.means())};
  if (face.level > face.centre) face.tilt = known_.tilter.towards(face.slope, face.level);
  if (!face.tilt) return std::nullopt;

  Source source = Source::independent(evaluator_.next_key());
  const Matrix all = face.tilt->sample(source, kFaceDraws);
  const Matrix u = take_rows(all, rows_beyond(face, space_.image(all)));
  if (u.rows() < kFaceChecks) return std::nullopt;
  const Vector log_weight = known_.base_law()->log_density_of(u) - face.tilt->log_density_of(u);
  face.log_mass = log_sum(log_weight) - std::log(static_cast<double>(kFaceDraws));
  if (!empty()) {
    const double top = top_mass();
    const Vector is_served = is_served_by(mixture(), top, known_, u);
    face.news = (1 - normalised_weights(log_weight).dot(is_served)) *
                std::exp(std::min(face.log_mass - top, 0.0));
    // Wide hits favour some faces over others, so a light one that stands apart may have heavy
    // fellows.
    if (reach(u).mean() < kApartFace && face.log_mass > top - kNegligibleFace) face.news = 1;
  }
  face.draws = u.topRows(kFaceChecks);
  const Vector middle = all.colwise().mean();
  const Matrix wide = plus_row(kLeadSpread * minus_row(all, middle), middle);
  Rows leads = rows_beyond(face, space_.image(wide));
  leads.resize(std::min(size_of(leads), kNearbyHits));
  face.wide_draws = take_rows(wide, leads);
  return face;
}

void FaceSearch::add(Face face) {
  if (face.log_mass > top_mass() - kLikelyFace) append_rows(nearby_, face.wide_draws);
  faces_.push_back(std::move(face));
}

// The most that any of the latest faces brought. The first face is all news.
double FaceSearch::latest_news() const {
  double most = 0;
  for (Index k = std::max<Index>(size_of(faces_) - kLatestFaces, 0); k < size_of(faces_); ++k)
    most = std::max(most, faces_[k].news);
  return most;
}

bool FaceSearch::has_met_other_region() const { return failures_ > size_of(faces_) + 1; }

// One lead may have failed only because the allowance ran out.
bool FaceSearch::has_settled() const {
  return !empty() && failures_ <= 1 &&
         (is_alone_ || latest_news() < kLittleNews ||
          quiet_hits_ >= std::max(kQuietHitsPerFace * size_of(faces_), kLeastQuietHits));
}

bool FaceSearch::is_unfinished() const {
  return is_spreading() && !has_settled() && !has_met_other_region();
}

double FaceSearch::top_mass() const {
  double top = -kInf;
  for (const Face& face : faces_) top = std::max(top, face.log_mass);
  return top;
}

// Square roots give a light face more than its share, since it stands for others beside it.
LawPtr FaceSearch::mixture() const {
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

Vector FaceSearch::reach(const Matrix& u) const {
  const Matrix x = space_.image(u);
  Vector out = Vector::Zero(u.rows());
  for (const Face& face : faces_) {
    const Vector along = product(x, face.slope).array() - face.centre;
    out = out.cwiseMax(along / (face.level - face.centre));
  }
  return out;
}

}  // namespace convexis
