#include "core/laws/tabulated.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/laws/link.h"
#include "core/laws/product.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

bool never_falls(const Vector& x) {
  return x.allFinite() && std::is_sorted(x.data(), x.data() + x.size());
}

Record describe_table(const Record& table) {
  Record tables = Record::list();
  tables.push(table);
  return Record().set("family", "tabulated").set("dim", 1).set("tables", tables).set("index", 1);
}

class SplineLaw final : public Univariate {
 public:
  explicit SplineLaw(const Record& table)
      : table_(table),
        link_(table["link"]),
        u_(table["u"].vector()),
        t_(table["t"].vector()),
        slope_(table["slope"].vector()),
        reach_(table["reach"].vector()) {
    if (u_.size() < 2 || t_.size() != u_.size() || slope_.size() != u_.size() ||
        reach_.size() != 2 || !never_falls(u_) || !never_falls(t_)) {
      throw Error("A law's table is damaged.");
    }
    for (Index k = 0; k <= 2 * kGuideReach * kGuideSteps; ++k)
      guide_.push_back(passed(u_, static_cast<double>(k) / kGuideSteps - kGuideReach));
  }

  void transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const override {
    for (Index i = 0; i < u.rows(); ++i) {
      if (!is_reached(u(i, 0))) log_ratio[i] = -kInf;
      x(i, 0) = link_.point(spline(u(i, 0)));
    }
  }

  bool standardise(const MatrixView& x, MatrixSlot u) const override {
    for (Index i = 0; i < x.rows(); ++i) u(i, 0) = solve(link_.position(x(i, 0))).u;
    return true;
  }

  void log_density(const MatrixView& x, VectorSlot out) const override {
    for (Index i = 0; i < x.rows(); ++i) {
      const double t = link_.position(x(i, 0));
      const auto [u, slope] = solve(t);
      out[i] = link_.holds(x(i, 0)) && is_reached(u)
                   ? -(u * u + kLogTwoPi) / 2 - std::log(slope) - link_.log_stretch(t)
                   : -kInf;
    }
  }

  Record describe() const override { return describe_table(table_); }

 private:
  // The search for a knot starts from a grid of this many steps in each unit of u.
  static constexpr Index kGuideSteps = 32;
  static constexpr Index kGuideReach = 8;

  // Over one cell, both scaled to run from 0 to 1.
  struct Cubic {
    double value(double s) const { return s * (linear + s * (square + s * cube)); }
    double slope(double s) const { return linear + s * (2 * square + 3 * s * cube); }
    double linear;
    double square;
    double cube;
  };
  struct Root {
    double u;
    double slope;
  };

  static Index passed(const Vector& knots, double value) {
    return std::upper_bound(knots.data(), knots.data() + knots.size(), value) - knots.data();
  }
  bool is_reached(double u) const { return u >= reach_[0] && u <= reach_[1]; }
  bool is_outside(Index knots_passed) const {
    return knots_passed == 0 || knots_passed == u_.size();
  }

  // Slopes of up to three secants keep it monotone (Fritsch and Carlson, 1980).
  Cubic cubic(Index k) const {
    const double inverse_secant = (u_[k + 1] - u_[k]) / (t_[k + 1] - t_[k]);
    const double first = std::clamp(slope_[k] * inverse_secant, 0.01, 2.9);
    const double last = std::clamp(slope_[k + 1] * inverse_secant, 0.01, 2.9);
    return {first, 3 - 2 * first - last, first + last - 2};
  }

  double spline(double u) const {
    Index next = 0;
    if (std::abs(u) < kGuideReach - 1) {
      next = guide_[static_cast<std::size_t>((u + kGuideReach) * kGuideSteps)];
      while (next < u_.size() && u_[next] <= u) ++next;
    } else {
      next = passed(u_, u);
    }
    const Index k = std::max<Index>(next - 1, 0);
    if (is_outside(next)) return t_[k] + slope_[k] * (u - u_[k]);
    return t_[k] + (t_[next] - t_[k]) * cubic(k).value((u - u_[k]) / (u_[next] - u_[k]));
  }

  // In a gap of the support, u stands still and the slope is infinite.
  Root solve(double t) const {
    const Index next = passed(t_, t);
    const Index k = std::max<Index>(next - 1, 0);
    if (is_outside(next)) return {u_[k] + (t - t_[k]) / slope_[k], slope_[k]};
    const Cubic own = cubic(k);
    const double wanted = (t - t_[k]) / (t_[next] - t_[k]);
    double low = 0;
    double high = 1;
    double s = wanted;
    for (int step = 0; step < 60; ++step) {
      const double excess = own.value(s) - wanted;
      if (std::abs(excess) < 1e-15) break;
      (excess > 0 ? high : low) = s;
      s -= excess / own.slope(s);
      if (!(s > low && s < high)) s = (low + high) / 2;
    }
    const double width = u_[next] - u_[k];
    return {u_[k] + s * width, own.slope(s) * (t_[next] - t_[k]) / width};
  }

  Record table_;
  Link link_;
  Vector u_;
  Vector t_;
  Vector slope_;
  Vector reach_;
  Rows guide_;
};

class AtomLaw final : public Univariate {
 public:
  explicit AtomLaw(const Record& table)
      : table_(table), values_(table["values"].vector()), log_mass_(table["log_mass"].vector()) {
    if (values_.size() == 0 || log_mass_.size() != values_.size() || !never_falls(values_))
      throw Error("A law's table is damaged.");
    steps_ = staircase({log_mass_.data(), log_mass_.data() + log_mass_.size()});
  }

  bool is_discrete() const override { return true; }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot /*log_ratio*/) const override {
    for (Index i = 0; i < u.rows(); ++i)
      x(i, 0) = values_[std::lower_bound(steps_.begin(), steps_.end(), u(i, 0)) - steps_.begin()];
  }
  void log_density(const MatrixView& x, VectorSlot out) const override {
    const double* first = values_.data();
    for (Index i = 0; i < x.rows(); ++i) {
      const Index k = std::lower_bound(first, first + values_.size() - 1, x(i, 0)) - first;
      out[i] = values_[k] == x(i, 0) ? log_mass_[k] : -kInf;
    }
  }
  Record describe() const override { return describe_table(table_); }

 private:
  Record table_;
  Vector values_;
  Vector log_mass_;
  std::vector<double> steps_;
};

}  // namespace

UnivariatePtr make_table(const Record& table) {
  if (table.has("values")) return std::make_shared<AtomLaw>(table);
  return std::make_shared<SplineLaw>(table);
}

LawPtr make_tabulated(const Record& record) {
  std::vector<LawPtr> distinct;
  for (const Record& table : record["tables"].items()) distinct.push_back(make_table(table));
  Record description;
  for (const char* name : {"family", "dim", "tables", "index", "label"})
    description.set(name, record[name]);
  return std::make_shared<Product>(pick_laws(distinct, record["index"].vector()),
                                   std::move(description));
}

}  // namespace convexis
