// The places where the target is known to have mass. They are only ever added to.
#pragma once

#include "core/adapt/auto/model/mixture_fit.h"
#include "core/adapt/auto/model/roof_fit.h"
#include "core/adapt/auto/search/edge.h"
#include "core/adapt/auto/search/mode_set.h"

namespace convexis {

struct Finding {
  enum class Source {
    // A part of the user's proposal, or a cluster of the user's sample.
    kProposal,
    // The mode that a row of the user's `start` led to.
    kStart,
    kSearch
  };

  bool is_tangent() const { return contact >= Contact::kTangent; }
  bool is_plane() const { return contact >= Contact::kPlane; }
  bool is_in_crowd() const { return contact == Contact::kCrowded; }

  // The mode or the design point, or else the law's centre.
  Vector point;
  EllipticalPtr law;
  // A guess at the log of the target's integral over the place. NaN if there is none.
  double log_mass = kNaN;
  // Whether the law is better evidence than a handful of draws.
  bool is_vouched = true;
  // False if it is known to be a part of another finding's region.
  bool is_separate = true;
  Source source = Source::kSearch;
  Contact contact = Contact::kNone;
};

// Points that searches have evaluated. They have no density, so they cannot join the pool.
struct Trail {
  // Keeps those that are not far below the highest so far.
  void add(const Matrix& more, const Vector& values);
  Trail above(double floor) const;

  Matrix points;
  Vector log_density;
};

class Findings {
 public:
  void add(Finding finding) { places_.push_back(std::move(finding)); }
  // Those of the modes that the user's starts led to, or that can ever show in an error. The
  // frame's coordinates are `whitening` times the distance from `origin`; by default the modes'
  // own.
  void add_modes(const ModeSet& modes, bool is_vouched, const Vector& origin = {},
                 const Matrix& whitening = {});

  const std::vector<Finding>& places() const { return places_; }
  bool empty() const { return places_.empty() && !tilt && !faces; }
  bool has_crowd() const;
  bool is_outlined() const { return !wedges.empty() || !roofs.empty(); }
  // Each place's share of the mass. One with no guess counts as much as the heaviest.
  Vector shares() const;
  // How many separate places the searches have found that each hold at least this share.
  Index count_holding(double least) const;

  Trail trail;
  // The tilt that the first draws of a score suggest, if any.
  LawPtr tilt;
  // A law for the faces that are flat in the inputs: a tilt to each, or one within them all.
  LawPtr faces;
  // A rough law for the whole event, and the log probability that it saw: that from the top of the
  // ladder, or `faces` if they explain the hits.
  LawPtr guide;
  double log_guide_mass = 0;
  // Whether the search went on until it found nothing that the guide misses.
  bool is_guide_proven = false;
  // The pieces of an event whose edges have been surveyed: those with flat faces, and the curved.
  std::vector<LawPtr> wedges;
  std::vector<RoofFit> roofs;
  // Whether a search ended while it was still finding places.
  bool are_incomplete = false;
  // Whether a climb to a mode went down a funnel.
  bool met_funnel = false;

 private:
  std::vector<Finding> places_;
};

}  // namespace convexis
