#include "core/laws/tilted.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

double upper_tail(double z) { return std::erfc(z / std::sqrt(2.0)) / 2; }

class Tilted final : public Law {
 public:
  Tilted(std::vector<Cells> cells, std::vector<Vector> log_tilt) {
    for (std::size_t j = 0; j < cells.size(); ++j) {
      Coordinate c{std::move(cells[j]), std::move(log_tilt[j]), {}, {}, Locator(), {}};
      const Index n = c.cells.size();
      if (c.log_tilt.size() != n) throw Error("A fitted proposal is damaged.");
      c.log_ratio = c.log_tilt.array() - log_sum(c.log_tilt + log_of(c.cells.mass));
      const Vector share = exp_of(c.log_ratio + log_of(c.cells.mass));
      c.cumulative = Vector::Zero(n + 1);
      std::partial_sum(share.data(), share.data() + n, c.cumulative.data() + 1);
      c.cumulative /= c.cumulative[n];
      c.cell_at = Locator(c.cumulative.segment(1, n - 1));
      c.start.resize(n);
      for (Index k = 0; k < n; ++k) {
        const double low = k == 0 ? -kInf : c.cells.edges[k - 1];
        c.start[k] = low < 0 ? upper_tail(-low) : -upper_tail(low);
      }
      coordinates_.push_back(std::move(c));
    }
  }

  Index dim() const override { return size_of(coordinates_); }

  void draw(Source& source, MatrixSlot x) const override {
    Vector sign(x.rows());
    for (Index j = 0; j < dim(); ++j) {
      const Coordinate& c = coordinates_[j];
      source.uniform(x.col(j));
      for (Index i = 0; i < x.rows(); ++i) {
        const Index k = c.cell_at(x(i, j));
        const double part = (x(i, j) - c.cumulative[k]) / (c.cumulative[k + 1] - c.cumulative[k]);
        const double p = c.start[k] + part * c.cells.mass[k];
        sign[i] = c.start[k] < 0 ? -1 : 1;
        x(i, j) = std::clamp(std::abs(p), 1e-300, 1 - 1e-16);
      }
      kernels().normal_quantile(x.col(j).data(), x.rows(), x.col(j).data());
      x.col(j).array() *= sign.array();
    }
  }

  void log_density(const MatrixView& x, VectorSlot out) const override {
    out.setConstant(static_cast<double>(dim()) * -kLogTwoPi / 2);
    for (Index j = 0; j < dim(); ++j) {
      const Coordinate& c = coordinates_[j];
      for (Index i = 0; i < x.rows(); ++i) {
        out[i] += c.log_ratio[c.cells.find(x(i, j))] - x(i, j) * x(i, j) / 2;
      }
    }
  }

  Record describe() const override {
    Record list = Record::list();
    for (const Coordinate& c : coordinates_) {
      list.push(Record().set("edges", c.cells.edges).set("log_tilt", c.log_tilt));
    }
    return Record().set("family", "tilted").set("dim", dim()).set("coordinates", std::move(list));
  }

 private:
  struct Coordinate {
    Cells cells;
    Vector log_tilt;
    Vector log_ratio;
    Vector cumulative;
    Locator cell_at;
    // The lower tail at a cell's low end, or minus the upper tail if that end is not below 0.
    Vector start;
  };
  std::vector<Coordinate> coordinates_;
};

}  // namespace

Locator::Locator(const Vector& sorted)
    : bounded_(sorted), table_(static_cast<std::size_t>(kLast) + 1, 0) {
  if (sorted.size() > 255) throw Error("A fitted proposal is damaged.");
  append_rows(bounded_, Vector::Constant(1, kInf));
  if (sorted.size() < 2 || !(sorted[sorted.size() - 1] > sorted[0] + 1e-100)) return;
  first_ = sorted[0];
  rate_ = kLast / (sorted[sorted.size() - 1] - first_);
  std::uint8_t count = 0;
  for (std::size_t k = 1; k < table_.size(); ++k) {
    while ((bounded_[count] - first_) * rate_ < static_cast<double>(k)) ++count;
    table_[k] = count;
  }
}

Cells::Cells(Vector inner_edges)
    : edges(std::move(inner_edges)), mass(edges.size() + 1), find(edges) {
  for (Index k = 0; k < size(); ++k) {
    const double low = k == 0 ? -kInf : edges[k - 1];
    const double high = k == edges.size() ? kInf : edges[k];
    mass[k] = low < 0 ? upper_tail(-high) - upper_tail(-low) : upper_tail(low) - upper_tail(high);
  }
}

LawPtr tilted_law(std::vector<Cells> cells, std::vector<Vector> log_tilt) {
  return std::make_shared<Tilted>(std::move(cells), std::move(log_tilt));
}

LawPtr make_tilted(const Record& record) {
  std::vector<Cells> cells;
  std::vector<Vector> log_tilt;
  for (const Record& item : record["coordinates"].items()) {
    cells.emplace_back(item["edges"].vector());
    log_tilt.push_back(item["log_tilt"].vector());
  }
  return tilted_law(std::move(cells), std::move(log_tilt));
}

}  // namespace convexis
