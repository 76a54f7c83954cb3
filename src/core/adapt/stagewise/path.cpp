#include "core/adapt/stagewise/path.h"

#include <algorithm>
#include <utility>

#include "core/support/rows.h"

namespace convexis::stagewise {
namespace {

constexpr std::size_t kMostStages = 300;
constexpr Index kMostParameters = 128;
constexpr Index kHistory = 12;

// Which of `count` things to show, if at most `most` may be: evenly spread, with both ends.
Rows spread_over(Index count, Index most) {
  Rows rows(std::min(count, most));
  for (Index i = 1; i < size_of(rows); ++i) rows[i] = i * (count - 1) / (size_of(rows) - 1);
  return rows;
}

Vector shown_values(const Family& family) {
  const NamedValues all = family.values();
  const Rows shown = spread_over(size_of(all), kMostParameters);
  Vector out(size_of(shown));
  for (Index i = 0; i < out.size(); ++i) out[i] = all[shown[i]].second;
  return out;
}

Record entry(Index stage, Record value) {
  return Record().set("stage", stage).set("value", std::move(value));
}

}  // namespace

Path::Thinned::Thinned(const Record& saved, double first_ratio)
    : entries(saved["entries"].items()), ratio(saved["ratio"].number_or(first_ratio)) {}

Record Path::Thinned::save() const {
  Record list = Record::list();
  for (const Record& item : entries) list.push(item);
  return Record().set("entries", std::move(list)).set("ratio", ratio);
}

bool Path::Thinned::wants(Index stage) const {
  return entries.empty() || static_cast<double>(stage) >= ratio * entries.back()["stage"].number();
}

void Path::Thinned::add(Index stage, Record value, std::size_t most) {
  entries.push_back(entry(stage, std::move(value)));
  while (entries.size() > most) {
    ratio *= ratio;
    for (Record& item : std::exchange(entries, {})) {
      if (wants(item["stage"].count())) entries.push_back(std::move(item));
    }
  }
}

Path::Path(const Record& saved) : values_(saved["values"], 1.03), laws_(saved["laws"], 1.25) {}

Record Path::save() const {
  return Record().set("values", values_.save()).set("laws", laws_.save());
}

void Path::add(Index stage, const Family& family) {
  if (values_.wants(stage)) values_.add(stage, shown_values(family), kMostStages);
  if (laws_.wants(stage)) laws_.add(stage, family.law()->describe(), 2 * kHistory);
}

void Path::report(Index last_stage, const Family& last, Record& details) const {
  const auto to_the_end = [&](std::vector<Record> entries, Record value) {
    if (entries.empty() || entries.back()["stage"].count() < last_stage) {
      entries.push_back(entry(last_stage, std::move(value)));
    }
    return entries;
  };

  const std::vector<Record> laws = to_the_end(laws_.entries, last.law()->describe());
  Record history = Record::list();
  for (const Index i : spread_over(size_of(laws), kHistory)) {
    history.push(Record().set("stage", laws[i]["stage"]).set("proposal", laws[i]["value"]));
  }

  const NamedValues named = last.values();
  Record names = Record::list();
  for (const Index i : spread_over(size_of(named), kMostParameters)) names.push(named[i].first);
  const std::vector<Record> rows = to_the_end(values_.entries, shown_values(last));
  Vector stages(size_of(rows));
  Matrix values(stages.size(), size_of(names.items()));
  for (Index i = 0; i < stages.size(); ++i) {
    const Vector row = rows[i]["value"].vector();
    if (row.size() != values.cols()) throw Error("The saved fit is damaged: its path is uneven.");
    stages[i] = rows[i]["stage"].number();
    values.row(i) = row.transpose();
  }
  details.set("history", std::move(history));
  details.set("path", Record().set("stage", stages).set("parameter", names).set("value", values));
}

}  // namespace convexis::stagewise
