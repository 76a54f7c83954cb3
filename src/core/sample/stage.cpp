#include "core/sample/stage.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/sample/screen.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

template <class T>
T stack(const std::deque<Draws>& parts, T Draws::*field) {
  Index rows = 0;
  for (const Draws& part : parts) rows += (part.*field).rows();
  T out(rows, (parts.front().*field).cols());
  Index at = 0;
  for (const Draws& part : parts) {
    out.middleRows(at, (part.*field).rows()) = part.*field;
    at += (part.*field).rows();
  }
  return out;
}

}  // namespace

Vector Stage::log_region_sums(const Problem& problem, const Matrix& u, const Matrix& values,
                              const Vector& log_weight, const Matrix& weighted,
                              const Vector& log_scale) const {
  if (!mode_partitions.empty()) {
    const Matrix events = problem.indicators(values);
    return log_sums_by_mode(mode_partitions, u, events.rightCols(events.cols() - 1), log_weight);
  }
  const Index term = std::clamp<Index>(shared_term, 0, weighted.cols() - 1);
  return partition.log_sums(u, log_of(weighted.col(term).cwiseAbs()).array() + log_scale[term]);
}

bool Stage::has_strata(const std::vector<Index>& unit_counts) const {
  return proposal && size_of(unit_counts) == proposal->size() &&
         std::all_of(unit_counts.begin(), unit_counts.end(), [](Index n) { return n > 0; });
}

void Stage::stratify(const std::vector<LawPtr>& components, const std::vector<Index>& unit_counts) {
  std::vector<LawPtr> used;
  counts.clear();
  for (std::size_t j = 0; j < components.size(); ++j) {
    if (unit_counts[j] == 0) continue;
    used.push_back(components[j]);
    counts.push_back(unit_counts[j]);
  }
  size = std::accumulate(counts.begin(), counts.end(), Index{0});
  proposal = std::make_shared<Mixture>(std::move(used), save_counts(counts).vector());
}

Record Stage::save() const {
  Record modes = mode_partitions.empty() ? Record() : Record::list();
  for (const Partition& own : mode_partitions) modes.push(own.mixture ? own.save() : Record(1));
  return Record()
      .set("key", save_key(key))
      .set("space", space->describe())
      .set("proposal", proposal ? proposal->describe() : Record())
      .set("points", points)
      .set("is_gradient", is_gradient ? Record(true) : Record())
      .set("size", size)
      .set("parts", parts)
      .set("counts", save_counts(counts))
      .set("replicates", replicates)
      .set("sobol", sobol)
      .set("lattice", lattice > 0 ? Record(lattice) : Record())
      .set("mirrored", mirrored)
      .set("screen", screen ? screen->save() : Record())
      .set("terms", terms.save())
      .set("controls", controls)
      .set("within", within)
      .set("power", power)
      .set("checked", checked)
      .set("log_floor", log_floor)
      .set("keep_until", keep_until)
      .set("reference", reference ? reference->describe() : Record())
      .set("log_excused", log_excused)
      .set("is_audited", is_audited)
      .set("partition", partition.save())
      .set("shared_term", shared_term)
      .set("mode_partitions", std::move(modes));
}

Stage Stage::load(const Record& record) {
  Stage stage;
  stage.key = load_key(record["key"]);
  stage.space = make_space(record["space"]);
  if (record.has("proposal")) stage.proposal = make_mixture(record["proposal"]);
  stage.points = record["points"].matrix();
  stage.is_gradient = record["is_gradient"].flag();
  stage.size = record["size"].count();
  stage.parts = record["parts"].count();
  stage.counts = load_counts(record["counts"]);
  stage.replicates = record["replicates"].count();
  stage.sobol = record["sobol"].flag();
  stage.lattice = record["lattice"].count_or(0);
  stage.mirrored = record["mirrored"].flag();
  stage.terms = Terms::load(record["terms"]);
  stage.controls = record["controls"].flag();
  stage.within = record["within"].flag();
  stage.power = record["power"].number();
  stage.checked = record["checked"].flag();
  stage.log_floor = record["log_floor"].vector();
  stage.keep_until = record["keep_until"].count();
  if (record.has("reference")) stage.reference = make_law(record["reference"]);
  stage.log_excused = record["log_excused"].number_or(-kInf);
  stage.is_audited = record["is_audited"].flag();
  stage.partition = Partition::load(record["partition"]);
  stage.shared_term = record["shared_term"].count_or(0);
  for (const Record& item : record["mode_partitions"].items())
    stage.mode_partitions.push_back(item.has("mixture") ? Partition::load(item) : Partition());
  const std::vector<Index>& counts = stage.counts;
  const bool strata_fit =
      counts.empty() || (stage.has_strata(counts) &&
                         std::accumulate(counts.begin(), counts.end(), Index{0}) == stage.size);
  const auto fits_space = [&](const MixturePtr& law) {
    return !law || law->dim() == stage.space->latent_dim();
  };
  const bool modes_fit = std::all_of(stage.mode_partitions.begin(), stage.mode_partitions.end(),
                                     [&](const Partition& own) { return fits_space(own.mixture); });
  if (stage.size < 1 || stage.parts < 1 || stage.replicates < 1 || stage.lattice < 0 ||
      !strata_fit || !modes_fit || !fits_space(stage.proposal) ||
      !fits_space(stage.partition.mixture)) {
    throw Error("The saved fit is damaged: its sampling design is not consistent.");
  }
  if (record.has("screen"))
    stage.screen = std::make_shared<Screen>(Screen::load(record["screen"], stage));
  return stage;
}

Record save_counts(const std::vector<Index>& counts) {
  return std::vector<double>(counts.begin(), counts.end());
}

std::vector<Index> load_counts(const Record& record) {
  const Vector counts = record.vector();
  return {counts.data(), counts.data() + counts.size()};
}

std::vector<Index> apportion(const Vector& weights, Index total) {
  const Vector wanted = weights * (static_cast<double>(total) / weights.sum());
  Vector counts = wanted.array().round().max(1.0);
  // Each correction goes where it changes a share the least.
  for (auto over = static_cast<Index>(counts.sum()) - total; over != 0; over += over > 0 ? -1 : 1) {
    const double step = over > 0 ? -1 : 1;
    Index j = 0;
    ((counts.array() + step - wanted.array()).square() - (counts - wanted).array().square() +
     (counts.array() + step < 1).cast<double>() * 1e300)
        .cwiseQuotient(wanted.array().max(1.0))
        .minCoeff(&j);
    if (counts[j] + step < 1) break;
    counts[j] += step;
  }
  return {counts.data(), counts.data() + counts.size()};
}

Vector Draws::log_weight(Index first, Index count) const {
  Vector out = log_base.segment(first, count) - log_q.segment(first, count);
  if (!(out.sum() < kInf)) out = (out.array() < kInf).select(out, -kInf);
  return out;
}

Draws Draws::join(const std::deque<Draws>& parts) {
  return {stack(parts, &Draws::u), stack(parts, &Draws::x), stack(parts, &Draws::log_q),
          stack(parts, &Draws::log_base), stack(parts, &Draws::values)};
}

Record Batch::save() const {
  Record record = Record().set("moments", moments.save()).set("checks", checks.save());
  if (log_by_region.size() > 0) record.set("log_by_region", log_by_region);
  if (draws.size() == 0) return record;
  return std::move(record)
      .set("u", draws.u)
      .set("x", draws.x)
      .set("log_q", draws.log_q)
      .set("log_base", draws.log_base)
      .set("values", draws.values);
}

Batch Batch::load(const Record& record) {
  return {Moments::load(record["moments"]),
          Checks::load(record["checks"]),
          {record["u"].matrix(), record["x"].matrix(), record["log_q"].vector(),
           record["log_base"].vector(), record["values"].matrix()},
          record["log_by_region"].vector()};
}

}  // namespace convexis
