// A smooth, rising map from the whole line onto an interval, in which tails are nearly straight.
#pragma once

#include "core/support/record.h"

namespace convexis {

// t = 0 gives `centre`. With a finite bound, t is the log of the distance from `lower` less that
// from `upper`, each relative to the centre's. With none, it is asinh((x - centre) / scale).
class Link {
 public:
  explicit Link(const Record& record);

  // Strictly inside a finite bound.
  double point(double t) const;
  double position(double x) const;
  // The log of dx / dt.
  double log_stretch(double t) const;
  bool holds(double x) const { return x >= lower_ && x <= upper_; }

 private:
  bool is_unbounded() const { return below_ == 0 && above_ == 0; }

  double lower_;
  double upper_;
  double centre_;
  double scale_;
  // 1 over the centre's distance from each bound.
  double below_;
  double above_;
  double least_;
  double most_;
};

}  // namespace convexis
