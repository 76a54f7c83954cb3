#include "core/sample/shelf.h"

#include <utility>

namespace convexis {

Record Shelf::Label::save() const {
  return Record().set("stage", save_key(stage)).set("block", block).set("hash", fingerprint);
}

Shelf::Label Shelf::Label::load(const Record& record) {
  return {load_key(record["stage"]), record["block"].count(), record["hash"].number()};
}

void Shelf::put(const Label& label, const Matrix& x, const Worksheet& sheet) {
  const std::lock_guard lock(mutex_);
  const auto [entry, is_new] = entries_.try_emplace(label);
  if (is_new) entry->second.x = x;
  entry->second.sheet = sheet;
}

void Shelf::put_rows(const Label& label, Index first, const Worksheet& rows) {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(label);
  if (found == entries_.end()) return;
  Worksheet& sheet = found->second.sheet;
  const Index n = rows.state.size();
  if (first < 0 || first + n > sheet.raw.rows() || rows.raw.rows() != n ||
      rows.raw.cols() != sheet.raw.cols()) {
    throw Error("A worker returned values of the wrong shape.");
  }
  sheet.raw.middleRows(first, n) = rows.raw;
  sheet.state.segment(first, n) = rows.state;
}

bool Shelf::fetch(const Label& label, Worksheet& sheet) const {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(label);
  if (found == entries_.end()) return false;
  const Entry& entry = found->second;
  if (entry.sheet.raw.rows() != sheet.raw.rows() || entry.sheet.raw.cols() != sheet.raw.cols())
    return false;
  const Vector own = std::move(sheet.state);
  sheet = entry.sheet;
  for (Index i = 0; i < own.size(); ++i) {
    if (own[i] == Worksheet::kNotNeeded) sheet.state[i] = own[i];
  }
  return entry.x.size() == 0;
}

void Shelf::remove(const Label& label) {
  const std::lock_guard lock(mutex_);
  entries_.erase(label);
}

bool Shelf::holds_any(std::uint64_t stage, Index first, Index end) const {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.lower_bound({stage, first, -kInf});
  return found != entries_.end() && found->first.stage == stage && found->first.block < end;
}

Index Shelf::paid() const {
  const std::lock_guard lock(mutex_);
  Index sum = 0;
  for (const auto& [label, entry] : entries_) sum += entry.x.size() > 0 ? entry.sheet.paid() : 0;
  return sum;
}

Record Shelf::save() const {
  const std::lock_guard lock(mutex_);
  Record list = Record::list();
  for (const auto& [label, entry] : entries_) {
    if (entry.sheet.paid() == 0) continue;
    list.push(entry.sheet.save_into(
        label.save().set("x", entry.x.size() > 0 ? Record(entry.x) : Record())));
  }
  return list;
}

void Shelf::load(const Record& record, const Problem& problem) {
  for (const Record& item : record.items()) {
    Worksheet sheet = Worksheet::load(item);
    if (sheet.state.size() != sheet.raw.rows())
      throw Error("The saved fit is damaged: its unfinished blocks are incomplete.");
    if (sheet.raw.cols() == problem.raw_columns()) sheet.reopen_undefined(problem);
    put(Label::load(item), item["x"].matrix(), sheet);
  }
}

}  // namespace convexis
