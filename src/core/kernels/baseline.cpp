// The kernels in two lanes, for every processor.
#include "core/kernels/levels.h"

#define CONVEXIS_LEVEL baseline
#define CONVEXIS_LANES 2
#define CONVEXIS_TARGET
#include "core/kernels/table.h"

const convexis::Kernels convexis::kBaselineKernels = baseline::table("baseline");
