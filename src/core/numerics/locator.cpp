#include "core/numerics/locator.h"

#include "core/support/rows.h"

namespace convexis {
namespace {

constexpr std::size_t kLocatorIntervals = 512;

}  // namespace

Locator::Locator(const Vector& sorted) : bounded_(sorted), table_(kLocatorIntervals, 0) {
  const Index size = sorted.size();
  if (size > UINT8_MAX) throw Error("A fitted proposal is damaged.");
  append_rows(bounded_, Vector::Constant(1, kInf));
  std::uint8_t count = 0;
  if (size > 1 && sorted[size - 1] > sorted[0] + 1e-100) {
    first_ = sorted[0];
    rate_ = static_cast<double>(kLocatorIntervals - 1) / (sorted[size - 1] - first_);
    for (std::size_t k = 1; k < table_.size(); ++k) {
      while ((bounded_[count] - first_) * rate_ < static_cast<double>(k)) ++count;
      table_[k] = count;
      is_crowded_ = is_crowded_ || count - table_[k - 1] > 1;
    }
  }
  is_crowded_ = is_crowded_ || size - count > 1;
}

}  // namespace convexis
