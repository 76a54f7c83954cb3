#include "core/support/sharing.h"

#include <algorithm>

#include "core/support/thread_pool.h"

namespace convexis {

void share_out(Index count, const std::function<void(Index)>& work) {
  if (ThreadPool* pool = ThreadPool::current()) {
    pool->for_each(count, work);
    return;
  }
  for (Index i = 0; i < count; ++i) work(i);
}

void share_rows(Index rows, Index chunk, const std::function<void(Index, Index)>& work) {
  if (rows == 0) return;
  share_out((rows - 1) / chunk + 1,
            [&](Index k) { work(k * chunk, std::min(chunk, rows - k * chunk)); });
}

}  // namespace convexis
