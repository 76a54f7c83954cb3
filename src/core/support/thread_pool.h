// Worker threads for one run. They start on first use and end with the pool, so none is alive
// between calls and a later fork() is safe.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <future>
#include <mutex>
#include <thread>
#include <vector>

namespace convexis {

class ThreadPool {
 public:
  // `threads` counts the calling thread, which works while it waits.
  explicit ThreadPool(int threads) : threads_(threads) {}
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  int threads() const { return threads_; }
  std::future<void> submit(std::function<void()> work);
  // Runs queued tasks until `task` is done, calling `poll` between them, and rethrows its error.
  void wait(std::future<void>& task, const std::function<void()>& poll);
  // Drops the queued tasks and waits for the running ones. Call it before their data goes away.
  void drain();
  // work(0), ..., work(count - 1), in any order.
  void for_each(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& work);

 private:
  bool run_one(std::unique_lock<std::mutex>& lock);
  void serve();

  int threads_;
  int running_ = 0;
  bool closing_ = false;
  std::mutex mutex_;
  std::condition_variable queued_;
  std::condition_variable idle_;
  std::deque<std::packaged_task<void()>> queue_;
  std::vector<std::thread> workers_;
};

}  // namespace convexis
