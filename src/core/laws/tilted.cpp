#include "core/laws/tilted.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

constexpr double kNegligibleChance = 1e-22;

double upper_tail(double z) { return std::erfc(z / std::sqrt(2.0)) / 2; }

bool is_same(const Vector& a, const Vector& b) { return a.size() == b.size() && a == b; }

}  // namespace

Vector normal_masses(const Vector& edges) {
  Vector mass(edges.size() + 1);
  for (Index k = 0; k < mass.size(); ++k) {
    const double low = k == 0 ? -kInf : edges[k - 1];
    const double high = k == edges.size() ? kInf : edges[k];
    mass[k] = low < 0 ? upper_tail(-high) - upper_tail(-low) : upper_tail(low) - upper_tail(high);
  }
  return mass;
}

Cells::Cells(Vector inner_edges)
    : edges(std::move(inner_edges)), mass(normal_masses(edges)), locator(edges) {}

Tilted::Tilted(const std::vector<Cells>& cells, const std::vector<Vector>& log_tilt, double spacing,
               Vector keep, Index first)
    : spacing_(spacing), first_(first), keep_(std::move(keep)) {
  for (std::size_t j = 0; j < cells.size(); ++j) {
    if (j > 0 && is_same(cells[j].edges, cells[j - 1].edges) &&
        is_same(log_tilt[j], log_tilt[j - 1])) {
      coordinates_.push_back(coordinates_.back());
      continue;
    }
    Coordinate c{cells[j], log_tilt[j], {}, {}, Locator(), {}, {}, {}};
    const Index n = c.cells.size();
    if (c.log_tilt.size() != n || !c.log_tilt.allFinite() || !(spacing > 0) || first < 0)
      throw Error("A fitted proposal is damaged.");
    c.log_ratio = c.log_tilt.array() - log_sum(c.log_tilt + log_of(c.cells.mass));
    const Vector share = exp_of(c.log_ratio + log_of(c.cells.mass));
    c.cumulative = Vector::Zero(n + 1);
    std::partial_sum(share.data(), share.data() + n, c.cumulative.data() + 1);
    c.cumulative /= c.cumulative[n];
    c.cell_at = Locator(c.cumulative.segment(1, n - 1));
    c.start.resize(n);
    std::map<Index, double> chances;
    const double least = c.log_tilt.minCoeff();
    for (Index k = 0; k < n; ++k) {
      const double low = k == 0 ? -kInf : c.cells.edges[k - 1];
      c.start[k] = low < 0 ? upper_tail(-low) : -upper_tail(low);
      c.steps.push_back(std::lround(std::min((c.log_tilt[k] - least) / spacing, 1e6)));
      if (share[k] > kNegligibleChance)
        chances[c.steps[k]] += c.cumulative[k + 1] - c.cumulative[k];
    }
    c.step_chances.assign(chances.begin(), chances.end());
    coordinates_.push_back(std::make_shared<const Coordinate>(std::move(c)));
  }
  if (keep_.size() == 0) return;
  const double kept = law_of_sum(first_, keep_.size()).dot(keep_);
  if (!(kept > 1e-3 && keep_.maxCoeff() <= 1)) throw Error("A fitted proposal is damaged.");
  log_keep_ = log_of(keep_ / kept);
}

LawPtr Tilted::unthinned() const {
  if (keep_.size() == 0) return nullptr;
  auto plain = std::make_shared<Tilted>(*this);
  plain->keep_ = plain->log_keep_ = Vector();
  return plain;
}

Vector Tilted::law_of_sum(Index first, Index size) const {
  // Entry k is the probability of the sum low + k.
  Vector law = Vector::Ones(1);
  Index low = 0;
  const Index end = first + size - 1;
  for (const auto& own : coordinates_) {
    const std::vector<std::pair<Index, double>>& chances = own->step_chances;
    const Index least = chances.front().first;
    const Index length =
        std::min(law.size() + chances.back().first - least, std::max<Index>(end - low - least, 0));
    Vector next = Vector::Zero(length);
    for (const auto& [step, chance] : chances) {
      const Index count = std::min(law.size(), length - (step - least));
      if (count > 0) next.segment(step - least, count) += chance * law.head(count);
    }
    Index from = 0;
    Index to = length;
    while (from < to && next[from] < kNegligibleChance) ++from;
    while (from < to && next[to - 1] < kNegligibleChance) --to;
    law = next.segment(from, to - from);
    low += least + from;
  }
  Vector out = Vector::Zero(size);
  for (Index k = 0; k < law.size(); ++k) out[std::max<Index>(low + k - first, 0)] += law[k];
  out[size - 1] += std::max(0.0, 1 - out.sum());
  return out;
}

// Thinning draws independent candidates, so a thinned law gains nothing from Sobol points.
void Tilted::draw_uniforms(Source& source, MatrixSlot x) const {
  if (keep_.size() == 0) {
    source.uniform(x);
    return;
  }
  Source spare = Source::independent(source.next_key());
  Matrix candidates(std::min<Index>(16 * x.rows(), 272), dim() + 1);
  for (Index filled = 0; filled < x.rows();) {
    spare.uniform(candidates);
    std::vector<Index> sum(candidates.rows(), 0);
    for (Index j = 0; j < dim(); ++j) {
      const Coordinate& c = *coordinates_[j];
      c.cell_at.each(candidates.col(j).data(), candidates.rows(),
                     [&](Index i, Index k) { sum[i] += c.steps[k]; });
    }
    for (Index i = 0; i < candidates.rows() && filled < x.rows(); ++i) {
      if (candidates(i, dim()) < keep_[place_of(sum[i])])
        x.row(filled++) = candidates.row(i).head(dim());
    }
  }
}

void Tilted::draw(Source& source, MatrixSlot x) const {
  draw_uniforms(source, x);
  Vector sign(x.rows());
  for (Index j = 0; j < dim(); ++j) {
    const Coordinate& c = *coordinates_[j];
    c.cell_at.each(x.col(j).data(), x.rows(), [&](Index i, Index k) {
      const double part = (x(i, j) - c.cumulative[k]) / (c.cumulative[k + 1] - c.cumulative[k]);
      sign[i] = std::copysign(1.0, c.start[k]);
      x(i, j) = std::clamp(std::abs(c.start[k] + part * c.cells.mass[k]), 1e-300, 1 - 1e-16);
    });
    kernels().normal_quantile(x.col(j).data(), x.rows(), x.col(j).data());
    x.col(j).array() *= sign.array();
  }
}

Tilted::Reading Tilted::read(const MatrixView& x) const {
  Reading out{(squared_row_norms(x).array() + static_cast<double>(dim()) * kLogTwoPi) * -0.5,
              std::vector<Index>(x.rows(), 0)};
  double* const log_unthinned = out.log_unthinned.data();
  Index* const sum = out.sum.data();
  for (Index j = 0; j < dim(); ++j) {
    const Coordinate& c = *coordinates_[j];
    if (c.cells.size() == 1) continue;
    c.cells.locator.each(x.col(j).data(), x.rows(), [&](Index i, Index k) {
      log_unthinned[i] += c.log_ratio[k];
      sum[i] += c.steps[k];
    });
  }
  return out;
}

void Tilted::log_density_from(const Reading& reading, VectorSlot out) const {
  out = reading.log_unthinned;
  for (Index i = 0; i < out.size() && keep_.size() > 0; ++i)
    out[i] += log_keep_[place_of(reading.sum[i])];
}

void Tilted::log_density(const MatrixView& x, VectorSlot out) const {
  log_density_from(read(x), out);
}

Record Tilted::describe() const {
  Record list = Record::list();
  for (Index j = 0, end = 0; j < dim(); j = end) {
    const Coordinate& c = *coordinates_[j];
    while (end < dim() && coordinates_[end] == coordinates_[j]) ++end;
    Record item = Record().set("edges", c.cells.edges).set("log_tilt", c.log_tilt);
    if (end - j > 1) item.set("count", end - j);
    list.push(std::move(item));
  }
  return Record()
      .set("family", "tilted")
      .set("dim", dim())
      .set("tilts", std::move(list))
      .set("spacing", spacing_)
      .set("keep", keep_)
      .set("first", first_);
}

LawPtr make_tilted(const Record& record) {
  std::vector<Cells> cells;
  std::vector<Vector> log_tilt;
  for (const Record& item : record["tilts"].items()) {
    const Index count = item["count"].count_or(1);
    if (count < 1 || count > record["dim"].count()) throw Error("A fitted proposal is damaged.");
    cells.insert(cells.end(), count, Cells(item["edges"].vector()));
    log_tilt.insert(log_tilt.end(), count, item["log_tilt"].vector());
  }
  return std::make_shared<Tilted>(cells, log_tilt, record["spacing"].number(),
                                  record["keep"].vector(), record["first"].count_or(0));
}

}  // namespace convexis
