#include <atomic>
#include <catch2/catch.hpp>
#include <chrono>
#include <stdexcept>

#include "core/support/sharing.h"
#include "core/support/thread_pool.h"

namespace convexis {
namespace {

void pause() { std::this_thread::sleep_for(std::chrono::milliseconds(1)); }

TEST_CASE("for_each does each piece of work once") {
  ThreadPool pool(GENERATE(1, 2, 5));
  for (const int count : {0, 1, 500}) {
    std::vector<int> done(count, 0);
    pool.for_each(count, [&](std::ptrdiff_t i) { ++done[i]; });
    CHECK(done == std::vector<int>(count, 1));
  }
}

TEST_CASE("a pool runs as many tasks at once as it has threads") {
  ThreadPool pool(4);
  std::atomic<int> arrived = 0;
  std::atomic<int> met = 0;
  pool.for_each(4, [&](std::ptrdiff_t) {
    ++arrived;
    for (int wait = 0; wait < 20000 && arrived < 4; ++wait) pause();
    met += arrived == 4 ? 1 : 0;
  });
  CHECK(met == 4);
}

TEST_CASE("an exception reaches the caller once no task is running, and the pool goes on") {
  ThreadPool pool(GENERATE(1, 3));
  std::atomic<int> running = 0;
  const auto work = [&](std::ptrdiff_t i) {
    if (i >= 5) throw std::runtime_error("task " + std::to_string(i));
    ++running;
    pause();
    --running;
  };
  CHECK_THROWS_WITH(pool.for_each(50, work), "task 5");
  CHECK(running == 0);
  CHECK_NOTHROW(pool.for_each(5, work));
}

TEST_CASE("shared loops nest, and leave their first part to the caller") {
  ThreadPool pool(GENERATE(1, 2, 5));
  const ThreadPool::Employment employment(&pool);
  std::vector<int> done(20 * 33, 0);
  std::thread::id first;
  share_out(20, [&](Index i) {
    if (i == 0) first = std::this_thread::get_id();
    share_rows(33, 4, [&](Index at, Index count) {
      for (Index k = at; k < at + count; ++k) ++done[33 * i + k];
    });
  });
  CHECK(done == std::vector<int>(done.size(), 1));
  CHECK(first == std::this_thread::get_id());
}

TEST_CASE("the caller polls while it waits for another thread") {
  ThreadPool pool(2);
  std::atomic<bool> started = false;
  std::atomic<bool> polled = false;
  std::future<void> task = pool.submit([&] {
    started = true;
    for (int wait = 0; wait < 20000 && !polled; ++wait) pause();
  });
  while (!started) pause();
  pool.wait(task, [&] { polled = true; });
  CHECK(polled);
}

TEST_CASE("draining a pool drops the tasks that have not begun") {
  ThreadPool pool(1);
  bool ran = false;
  const std::future<void> dropped = pool.submit([&] { ran = true; });
  pool.drain();
  std::future<void> later = pool.submit([] {});
  pool.wait(later, {});
  CHECK_FALSE(ran);
}

}  // namespace
}  // namespace convexis
