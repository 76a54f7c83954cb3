// Loops that the threads of a run share. No result may depend on who does which part.
#pragma once

#include <functional>

#include "core/support/types.h"

namespace convexis {

// work(0), ..., work(count - 1), in any order, on the pool that this thread is working for. The
// calling thread does work(0), which alone may touch the host. If some throw, so does this, with
// the error of the first.
void share_out(Index count, const std::function<void(Index)>& work);

// work(first, count) for runs of at most `chunk` rows, which together make up `rows`.
void share_rows(Index rows, Index chunk, const std::function<void(Index, Index)>& work);

}  // namespace convexis
