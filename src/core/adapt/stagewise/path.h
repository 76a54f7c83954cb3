// The proposals of a run, thinned so that their memory does not grow with its length.
#pragma once

#include "core/adapt/families/family.h"

namespace convexis::stagewise {

class Path {
 public:
  explicit Path(const Record& saved);
  Record save() const;

  void add(Index stage, const Family& family);
  // Sets `history`, and `path` with the fields stage, parameter (the names) and value (a matrix
  // with a row for each stage). Both end with the last proposal.
  void report(Index last_stage, const Family& last, Record& details) const;

 private:
  // The first stages are all kept, and then ever fewer, evenly on a log scale.
  struct Thinned {
    Thinned(const Record& saved, double first_ratio);
    Record save() const;
    bool wants(Index stage) const;
    void add(Index stage, Record value, std::size_t most);

    std::vector<Record> entries;
    // Each stage kept is at least this many times the one before.
    double ratio;
  };

  Thinned values_;
  Thinned laws_;
};

}  // namespace convexis::stagewise
