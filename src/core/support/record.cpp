#include "core/support/record.h"

#include <algorithm>
#include <utility>

namespace convexis {
namespace {

void require(bool holds, const char* expected) {
  if (!holds) {
    throw Error(std::string("A law, method or fit is damaged: a field should hold ") + expected +
                ".");
  }
}

}  // namespace

Record::Record() noexcept = default;
Record::Record(const Record& other) = default;
Record::Record(Record&& other) noexcept = default;
Record& Record::operator=(const Record& other) = default;
Record& Record::operator=(Record&& other) noexcept = default;
Record::~Record() = default;

Record::Record(double value) : Record(Matrix::Constant(1, 1, value), Type::kVector) {}
Record::Record(Matrix numbers, Type type) : type_(type), numbers_(std::move(numbers)) {}
Record::Record(const std::vector<double>& values)
    : Record(Eigen::Map<const Vector>(values.data(), static_cast<Index>(values.size()))) {}
Record::Record(std::string text) : type_(Type::kText), text_(std::move(text)) {}
Record::Record(const char* text) : type_(Type::kText), text_(text) {}
Record::Record(std::shared_ptr<const Function> function)
    : type_(Type::kFunction), function_(std::move(function)) {}

Record Record::holding(Matrix&& numbers) { return {std::move(numbers), Type::kMatrix}; }

Record Record::list() {
  Record record;
  record.type_ = Type::kList;
  return record;
}

Record& Record::set(std::string_view name, Record value) & {
  type_ = Type::kList;
  if (value.is_null()) return *this;
  const auto found = std::find(names_.begin(), names_.end(), name);
  if (found != names_.end()) {
    items_[found - names_.begin()] = std::move(value);
  } else {
    names_.emplace_back(name);
    items_.push_back(std::move(value));
  }
  return *this;
}

Record&& Record::set(std::string_view name, Record value) && {
  return std::move(set(name, std::move(value)));
}

void Record::push(Record value) {
  type_ = Type::kList;
  names_.emplace_back();
  items_.push_back(std::move(value));
}

const Record& Record::operator[](std::string_view name) const {
  static const Record null;
  const auto found = std::find(names_.begin(), names_.end(), name);
  return found == names_.end() ? null : items_[found - names_.begin()];
}

double Record::number() const {
  require(numbers_.size() == 1, "one number");
  return numbers_(0, 0);
}

Vector Record::vector() const {
  const Matrix& numbers = matrix();
  return Eigen::Map<const Vector>(numbers.data(), numbers.size());
}

const Matrix& Record::matrix() const {
  require(type_ == Type::kNull || type_ == Type::kVector || type_ == Type::kMatrix, "numbers");
  return numbers_;
}

const std::string& Record::text() const {
  require(type_ == Type::kText, "text");
  return text_;
}

const std::shared_ptr<const Record::Function>& Record::function() const {
  require(type_ == Type::kFunction, "a function");
  return function_;
}

Record save_key(std::uint64_t key) {
  return std::vector<double>{static_cast<double>(key >> 32U),
                             static_cast<double>(key & 0xffffffffU)};
}

std::uint64_t load_key(const Record& record) {
  const Vector halves = record.vector();
  require(halves.size() == 2, "two numbers");
  return (static_cast<std::uint64_t>(halves[0]) << 32U) | static_cast<std::uint64_t>(halves[1]);
}

}  // namespace convexis
