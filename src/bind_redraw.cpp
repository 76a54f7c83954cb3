#include "bind_convert.h"
#include "core/sample/block.h"

using namespace convexis;

// The points of a saved stage's first units, in the proposal's coordinates `u` and the user's `x`.
// Nothing is evaluated.
// [[Rcpp::export(rng = false)]]
Rcpp::RObject core_redraw(const Rcpp::List& problem, const Rcpp::List& stage, double units) {
  const Problem own_problem = problem_from_r(problem);
  const Stage own_stage = Stage::load(from_r(stage));
  std::deque<Draws> parts;
  for (Index index = 0; index < static_cast<Index>(units) * own_stage.parts; ++index) {
    Block block(own_problem, own_stage, index);
    block.draw();
    parts.push_back(std::move(block.batch.draws));
  }
  const Draws all = Draws::join(parts);
  return to_r(Record().set("u", all.u).set("x", all.x));
}
