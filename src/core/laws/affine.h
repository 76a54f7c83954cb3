// The law of location + scale Y, for a continuous Y and an invertible matrix scale.
#pragma once

#include "core/laws/law.h"

namespace convexis {

LawPtr affine_law(LawPtr base, Vector location, Matrix scale);
LawPtr make_affine(const Record& record);

}  // namespace convexis
