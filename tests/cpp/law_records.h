// Laws as the records that R writes, for the tests of the published methods.
#pragma once

#include <functional>

#include "core/adapt/families/family.h"

namespace convexis::stagewise {

inline Vector numbers(std::initializer_list<double> values) {
  return Record(std::vector<double>(values)).vector();
}

inline Record law_record(const char* family, Index dim) {
  return Record().set("family", family).set("dim", dim);
}

inline Record list_of(std::initializer_list<Record> items) {
  Record list = Record::list();
  for (const Record& item : items) list.push(item);
  return list;
}

inline Record normal_record(double mean, double sd) {
  return law_record("normal", 1).set("mean", mean).set("sd", sd);
}

// With no names, the usual parameters move.
inline FamilyPtr family_of(const Record& law, std::initializer_list<Record> free = {}) {
  return make_family(law, Freedom(Record().set("free", list_of(free))));
}

inline Record host_function(std::function<Record(const std::vector<Record>&)> body) {
  struct Wrapped final : Record::Function {
    Record call(const std::vector<Record>& arguments) const override { return body(arguments); }
    std::function<Record(const std::vector<Record>&)> body;
  };
  auto wrapped = std::make_shared<Wrapped>();
  wrapped->body = std::move(body);
  return std::shared_ptr<const Record::Function>(wrapped);
}

}  // namespace convexis::stagewise
