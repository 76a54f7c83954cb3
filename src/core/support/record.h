// A tree of numbers, text and functions: what an R list looks like to the core.
//
// Laws, options, accumulators and saved state all travel as records. Fields are found by name and
// a missing one reads as null, so a later format can add fields and still open an earlier one.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "core/support/types.h"

namespace convexis {

class Record {
 public:
  enum class Type { kNull, kVector, kMatrix, kText, kList, kFunction };

  // A function of the host language. Only the main thread may call it.
  class Function {
   public:
    virtual ~Function() = default;
    virtual Record call(const std::vector<Record>& arguments) const = 0;
  };

  // The conversions are implicit so that a record can be written as a list of fields.
  // NOLINTBEGIN(google-explicit-constructor)
  Record() noexcept;
  template <class T, std::enable_if_t<std::is_arithmetic_v<T>, int> = 0>
  Record(T value) : Record(static_cast<double>(value)) {}
  Record(double value);
  template <class T>
  Record(const Eigen::MatrixBase<T>& value)
      : Record(value, T::ColsAtCompileTime == 1 ? Type::kVector : Type::kMatrix) {}
  Record(const std::vector<double>& values);
  Record(std::string text);
  Record(const char* text);
  Record(std::shared_ptr<const Function> function);
  // NOLINTEND(google-explicit-constructor)

  // These are the defaults, kept out of line because hundreds of callers would each get a copy.
  Record(const Record& other);
  Record(Record&& other) noexcept;
  Record& operator=(const Record& other);
  Record& operator=(Record&& other) noexcept;
  ~Record();

  static Record list();
  // Saves the copy that a large matrix would cost.
  static Record holding(Matrix&& numbers);
  // Adds a field, or replaces the one of that name. Null values are left out.
  Record& set(std::string_view name, Record value) &;
  Record&& set(std::string_view name, Record value) &&;
  // Adds an item with no name.
  void push(Record value);

  Type type() const { return type_; }
  bool is_null() const { return type_ == Type::kNull; }
  bool has(std::string_view name) const { return !(*this)[name].is_null(); }
  const Record& operator[](std::string_view name) const;
  const std::vector<Record>& items() const { return items_; }
  const std::vector<std::string>& names() const { return names_; }

  // Each of these throws Error if the record holds something else. The array forms and the forms
  // with a fallback also accept null.
  double number() const;
  double number_or(double fallback) const { return is_null() ? fallback : number(); }
  Index count() const { return static_cast<Index>(number()); }
  Index count_or(Index fallback) const { return is_null() ? fallback : count(); }
  bool flag() const { return number_or(0) != 0; }
  Vector vector() const;
  const Matrix& matrix() const;
  const std::string& text() const;
  std::string text_or(const char* fallback) const { return is_null() ? fallback : text(); }
  const std::shared_ptr<const Function>& function() const;
  Record call(const std::vector<Record>& arguments) const { return function()->call(arguments); }

 private:
  Record(Matrix numbers, Type type);

  Type type_ = Type::kNull;
  Matrix numbers_;
  std::string text_;
  std::vector<std::string> names_;
  std::vector<Record> items_;
  std::shared_ptr<const Function> function_;
};

// A 64-bit key as two numbers, since a double holds 53 bits.
Record save_key(std::uint64_t key);
std::uint64_t load_key(const Record& record);

}  // namespace convexis
