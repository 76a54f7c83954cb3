#include "core/sample/journal.h"

namespace convexis {

const Evaluation* Journal::find(std::uint64_t stage, Index block) const {
  const auto found = loaded_.find({stage, block});
  return found == loaded_.end() ? nullptr : &found->second;
}

void Journal::add(std::uint64_t stage, Index block, Evaluation evaluation) {
  if (evaluation.raw.size() == 0) return;
  loaded_.erase({stage, block});
  added_[{stage, block}] = std::move(evaluation);
}

void Journal::shelve_undefined(const Problem& problem, Shelf& shelf) {
  for (Entries* entries : {&added_, &loaded_}) {
    for (auto entry = entries->begin(); entry != entries->end();) {
      const auto& [place, evaluation] = *entry;
      if (problem.undefined_rows(evaluation.raw).empty()) {
        ++entry;
        continue;
      }
      if (!evaluation.is_sum && evaluation.raw.cols() == problem.raw_columns()) {
        Worksheet sheet;
        sheet.raw = evaluation.raw;
        sheet.state.setConstant(sheet.raw.rows(), Worksheet::kDone);
        shelf.put({place.first, place.second, evaluation.fingerprint}, Matrix(), sheet);
      }
      entry = entries->erase(entry);
    }
  }
}

Record Journal::save() const {
  Record list = Record::list();
  for (const Entries* entries : {&added_, &loaded_}) {
    for (const auto& [place, evaluation] : *entries) {
      list.push(Record()
                    .set("stage", save_key(place.first))
                    .set("block", place.second)
                    .set(evaluation.is_sum ? "fingerprint" : "hash", evaluation.fingerprint)
                    .set("raw", evaluation.raw)
                    .set("takes_failed_value", evaluation.takes_failed_value ? true : Record()));
    }
  }
  return list;
}

void Journal::load(const Record& record) {
  for (const Record& item : record.items()) {
    const bool is_sum = !item.has("hash");
    loaded_[{load_key(item["stage"]), item["block"].count()}] = {
        item[is_sum ? "fingerprint" : "hash"].number(), item["raw"].matrix(), is_sum,
        item["takes_failed_value"].flag()};
  }
}

}  // namespace convexis
