#include "core/numerics/roots.h"

#include <algorithm>
#include <cmath>

namespace convexis {
namespace {

// The method of false position, with Anderson and Bjorck's (1973) step away from an end that
// sticks, and bisection if that is slow.
class RootSearch {
 public:
  RootSearch(double low, double high, double at_low, double at_high)
      : ends_{low, high}, values_{at_low, at_high} {}

  bool has_root() const { return values_[0] < 0 && values_[1] >= 0; }
  double width() const { return ends_[1] - ends_[0]; }
  double middle() const { return ends_[0] + width() / 2; }

  // A try just past the estimate closes the bracket from the other side too.
  double next(double tolerance) const {
    const double share = values_[0] / (values_[0] - values_[1]);
    if (slow_steps_ >= 3 || is_flat_ || !(share > 0 && share <= 1)) return middle();
    const double guess = ends_[0] + share * width();
    return guess + std::clamp(middle() - guess, -tolerance / 3, tolerance / 3);
  }

  void take(double at, double value) {
    const int side = value < 0 ? 0 : 1;
    const double before = width();
    is_flat_ = value == values_[side];
    if (side == last_side_ && !is_flat_) {
      const double factor = 1 - value / values_[side];
      values_[1 - side] = (factor > 0 ? factor : 0.5) * values_[1 - side] - (side == 1 ? kTiny : 0);
    }
    ends_[side] = at;
    values_[side] = value;
    last_side_ = side;
    slow_steps_ = width() > 0.51 * before ? slow_steps_ + 1 : 0;
  }

 private:
  double ends_[2];
  double values_[2];
  int last_side_ = -1;
  int slow_steps_ = 0;
  bool is_flat_ = false;
};

}  // namespace

Brackets bisect(const std::function<Vector(const Vector&)>& rising, Brackets brackets,
                int halvings) {
  for (int halving = 0; halving < halvings && brackets.low.size() > 0; ++halving) {
    const Vector middle = brackets.middle();
    const Vector values = rising(middle);
    for (Index i = 0; i < middle.size(); ++i)
      (values[i] < 0 ? brackets.low : brackets.high)[i] = middle[i];
  }
  return brackets;
}

Brackets bisect(const std::function<double(double)>& rising, double low, double high,
                int halvings) {
  const auto one = [](double x) -> Vector { return Vector::Constant(1, x); };
  return bisect([&](const Vector& x) { return one(rising(x[0])); }, {one(low), one(high)},
                halvings);
}

Vector find_roots(const std::function<Vector(const Rows&, const Vector&)>& rising,
                  const Brackets& brackets, double tolerance) {
  const Index n = brackets.low.size();
  Rows open = rows_where(n, [](Index /*i*/) { return true; });
  const Vector at_low = rising(open, brackets.low);
  const Vector at_high = rising(open, brackets.high);
  std::vector<RootSearch> searches;
  for (Index i = 0; i < n; ++i)
    searches.emplace_back(brackets.low[i], brackets.high[i], at_low[i], at_high[i]);
  const auto is_open = [&](Index i) {
    return searches[i].has_root() && searches[i].width() > tolerance;
  };
  while (!(open = rows_where(n, is_open)).empty()) {
    Vector at(size_of(open));
    for (Index k = 0; k < at.size(); ++k) at[k] = searches[open[k]].next(tolerance);
    const Vector values = rising(open, at);
    for (Index k = 0; k < at.size(); ++k) searches[open[k]].take(at[k], values[k]);
  }
  Vector out(n);
  for (Index i = 0; i < n; ++i) out[i] = searches[i].has_root() ? searches[i].middle() : kNaN;
  return out;
}

}  // namespace convexis
