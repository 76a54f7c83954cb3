#include "core/adapt/auto/fit/fitter.h"

#include <utility>

namespace convexis {

void Model::adopt(WarpPtr new_warp, Components straight, bool by_regression) {
  if (!warp) before_warp = components;
  warp = std::move(new_warp);
  components = std::move(straight);
  is_regressed = by_regression;
}

Fitters make_fitters(const Knowledge& known) {
  Fitters out;
  out.push_back(anchor_guard());
  if (known.frame.base == Frame::Base::kAnchorsOnly) return out;
  for (const auto make : {mixture_fitter, moment_warp_fitter, value_warp_fitter, mixture_polisher,
                          refiner, finding_guard, funnel_guard, peak_guard, wide_guard, tilt_fitter,
                          shift_fitter, marginal_fitter, plane_fitter, outline_fitter}) {
    out.push_back(make());
  }
  return out;
}

}  // namespace convexis
