#include "core/run/draw_store.h"

#include <algorithm>

#include "core/support/rows.h"

namespace convexis {

void DrawStore::add(const Problem& problem, const Draws& draws, double log_factor) {
  const Index count = std::min(room(), draws.size());
  if (count <= 0) return;
  Rows rows(count < draws.size() ? count : 0);
  for (Index i = 0; i < size_of(rows); ++i) rows[i] = (2 * i + 1) * draws.size() / (2 * count);
  const auto chosen = [&](const MatrixView& x) {
    return rows.empty() ? Matrix(x) : take_rows(x, rows);
  };
  Draws kept;
  kept.x = chosen(draws.x);
  kept.log_base = chosen(draws.log_weight()).array() + log_factor;
  if (!problem.is_posterior() || problem.second)
    kept.values = problem.sign * chosen(draws.values.leftCols(problem.outputs()));
  parts_.push_back(std::move(kept));
  size_ += count;
}

void DrawStore::add_latest(const Problem& problem, const Draws& draws, double log_factor) {
  for (; room() < draws.size() && !parts_.empty(); parts_.pop_front())
    size_ -= parts_.front().size();
  add(problem, draws, log_factor);
}

Record DrawStore::save() const {
  if (parts_.empty()) return Record::list();
  Draws all = Draws::join(parts_);
  std::vector<double> sizes;
  for (const Draws& part : parts_) sizes.push_back(static_cast<double>(part.size()));
  return Record()
      .set("x", Record::holding(std::move(all.x)))
      .set("log_weight", all.log_base)
      .set("values", all.values.size() > 0 ? Record::holding(std::move(all.values)) : Record())
      .set("sizes", sizes);
}

void DrawStore::load(const Record& record) {
  const Vector sizes = record["sizes"].vector();
  const Matrix& x = record["x"].matrix();
  const Matrix& values = record["values"].matrix();
  const Vector log_weight = record["log_weight"].vector();
  if (sizes.sum() != static_cast<double>(x.rows()) || log_weight.size() != x.rows() ||
      (values.size() > 0 && values.rows() != x.rows())) {
    throw Error("The saved fit is damaged: its draws are incomplete.");
  }
  for (Index k = 0; k < sizes.size(); ++k) {
    const auto count = static_cast<Index>(sizes[k]);
    Draws part;
    part.x = x.middleRows(size_, count);
    part.log_base = log_weight.segment(size_, count);
    if (values.size() > 0) part.values = values.middleRows(size_, count);
    parts_.push_back(std::move(part));
    size_ += count;
  }
}

}  // namespace convexis
