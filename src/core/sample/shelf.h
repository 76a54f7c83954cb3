// The finished evaluations of blocks that have not been handed over: those that are under way, that
// wait for an earlier block, or that a stop cut short.
#pragma once

#include <map>
#include <mutex>
#include <tuple>

#include "core/problem/worksheet.h"

namespace convexis {

// Any thread may use it.
class Shelf {
 public:
  struct Label {
    std::uint64_t stage;
    Index block;
    double fingerprint;

    bool operator<(const Label& other) const {
      return std::tie(stage, block, fingerprint) <
             std::tie(other.stage, other.block, other.fingerprint);
    }
    Record save() const;
    static Label load(const Record& record);
  };

  // `x` is empty for values that the evaluation log has already, or does not want.
  void put(const Label& label, const Matrix& x, const Worksheet& sheet);
  // Copies `rows` into a block that is here, from row `first` on.
  void put_rows(const Label& label, Index first, const Worksheet& rows);
  // Replaces `sheet` with the one that is here, if any. Returns whether the log has its values.
  bool fetch(const Label& label, Worksheet& sheet) const;
  void remove(const Label& label);

  // Whether any of a stage's blocks first, ..., end - 1 is here.
  bool holds_any(std::uint64_t stage, Index first, Index end) const;
  // The evaluations that are here alone.
  Index paid() const;

  Record save() const;
  void load(const Record& record, const Problem& problem);

 private:
  struct Entry {
    Matrix x;
    Worksheet sheet;
  };

  mutable std::mutex mutex_;
  std::map<Label, Entry> entries_;
};

}  // namespace convexis
