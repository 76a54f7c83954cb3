#include "core/laws/fitted.h"

#include "core/laws/confined.h"
#include "core/laws/cornered.h"
#include "core/laws/dome.h"
#include "core/laws/logistic_product.h"
#include "core/laws/ramps.h"
#include "core/laws/space.h"
#include "core/laws/tilted.h"
#include "core/laws/warp.h"
#include "core/laws/wedge.h"

namespace convexis {

LawPtr make_fitted(const Record& record) {
  const std::string& family = record["family"].text();
  if (family == "confined") return make_confined(record);
  if (family == "cornered") return make_cornered(record);
  if (family == "dome") return make_dome(record);
  if (family == "logistic_product") return make_logistic_product(record);
  if (family == "mapped") return make_mapped(record);
  if (family == "unmapped") return make_unmapped(record);
  if (family == "ramps") return make_ramps(record);
  if (family == "tilted") return make_tilted(record);
  if (family == "warped") return make_warped(record);
  if (family == "wedge") return make_wedge(record);
  return nullptr;
}

}  // namespace convexis
