// The search for those faces of an event that are flat in the user's own inputs, and a tilt to
// each.
#pragma once

#include <optional>

#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/search/input_plane.h"

namespace convexis {

// The most that one face costs.
Index face_cost(Index dim);

class FaceSearch {
 public:
  // It may spend `usual` evaluations, and `most` while its faces are far from one another.
  FaceSearch(const Knowledge& known, const Evaluator& evaluator, Index usual, Index most);

  // Hits beyond the plane that the score has at a miss, if it has one.
  Matrix hits_beyond(const Vector& miss);
  // Goes on until the way to each hit enters the event by a known face, or there is no more room.
  void run(const Matrix& hits);

  bool empty() const { return faces_.empty(); }
  // Whether there is good evidence that the tilts miss next to nothing.
  bool has_settled() const;
  // Whether most leads have ended at no face, as those into a corner or a curved region do.
  bool has_met_other_region() const;
  // Whether it ended while it was still finding faces that the earlier tilts miss.
  bool is_unfinished() const;
  // The log probability beyond the likeliest face.
  double top_mass() const;
  LawPtr mixture() const;
  // How far each point has come towards the known faces: 1 on the first that it meets.
  Vector reach(const Matrix& u) const;

 private:
  struct Face : InputPlane {
    // The value of slope' x at the nominal mean.
    double centre;
    LawPtr tilt = nullptr;
    double log_mass = 0;
    // The part of that mass which the earlier tilts miss, over that of the likeliest face.
    double news = 1;
    // Points beyond it: draws of its tilt, and the same spread more widely.
    Matrix draws = {};
    Matrix wide_draws = {};
  };

  bool is_spreading() const;
  bool has_room(Index cost) const;
  bool has_hits_to_try();
  Vector next_lead();
  std::optional<Face> face_at(const Vector& point);
  Matrix hits_among(const Matrix& points);
  void add(Face face);
  double latest_news() const;

  const Knowledge& known_;
  const Evaluator& evaluator_;
  const Space& space_;
  Oracle margin_;
  // The part of its allowance that is beyond the usual.
  Index reserve_;
  std::vector<Face> faces_;
  // The hits that may yet show another face: wide ones, and then those drawn near known faces.
  Matrix open_;
  Matrix nearby_;
  // How many wide ones have been tried since the last that showed a face.
  Index quiet_hits_ = 0;
  // The leads that ended at no new face.
  Index failures_ = 0;
  // Whether one face explains the score wherever the first draws fell.
  bool is_alone_ = false;
};

}  // namespace convexis
