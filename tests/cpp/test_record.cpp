#include <catch2/catch.hpp>

#include "core/support/record.h"

namespace convexis {
namespace {

TEST_CASE("a record finds, replaces and omits fields by name") {
  Record record = Record().set("a", 1).set("b", "text").set("none", Record()).set("a", 2.5);
  record.push(Matrix::Identity(2, 3));
  CHECK(record.names() == std::vector<std::string>{"a", "b", ""});
  CHECK(record["a"].number() == 2.5);
  CHECK(record["b"].text() == "text");
  CHECK(record.items().back().type() == Record::Type::kMatrix);
  CHECK(Record(Vector::Ones(3)).type() == Record::Type::kVector);
}

TEST_CASE("a missing field reads as null, at any depth") {
  const Record record = Record().set("a", 1);
  const Record& absent = record["later"]["deeper"];
  CHECK(absent.number_or(7) == 7);
  CHECK(absent.text_or("old") == "old");
  CHECK(absent.vector().size() == 0);
  CHECK_FALSE(absent.flag());
  CHECK_THROWS_AS(absent.number(), Error);
}

TEST_CASE("a field of the wrong kind is an error") {
  CHECK_THROWS_AS(Record("text").matrix(), Error);
  CHECK_THROWS_AS(Record(1).text(), Error);
  CHECK_THROWS_AS(Record(Vector::Ones(2)).number(), Error);
  CHECK_THROWS_AS(Record(1).call({}), Error);
  CHECK_THROWS_AS(load_key(Record(1)), Error);
}

TEST_CASE("a key keeps all 64 bits") {
  for (const std::uint64_t key : {0ULL, 0x8000000000000001ULL, ~0ULL}) {
    CHECK(load_key(save_key(key)) == key);
  }
}

}  // namespace
}  // namespace convexis
