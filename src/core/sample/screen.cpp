#include "core/sample/screen.h"

#include <numeric>

namespace convexis {

Index Screen::candidates() const { return std::accumulate(counts.begin(), counts.end(), Index{0}); }

Record Screen::save() const {
  return Record()
      .set("surrogate", surrogate.save())
      .set("trust", trust)
      .set("counts", save_counts(counts));
}

Screen Screen::load(const Record& record, const Stage& stage) {
  Screen out{Surrogate::load(record["surrogate"], stage.space), load_counts(record["counts"]),
             record["trust"].number()};
  if (!stage.has_strata(out.counts) || out.candidates() < stage.size)
    throw Error("The saved fit is damaged: its surrogate is not consistent.");
  return out;
}

}  // namespace convexis
