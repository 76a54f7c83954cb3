// Worker threads for one run. They start on first use and end with the pool, so none is alive
// between calls and a later fork() is safe.
#pragma once

#include <atomic>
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
  // While one of these lives, its pool is the current() one of its thread. Code that may fork must
  // run under a null one, since the child would have none of the pool's threads.
  class Employment {
   public:
    explicit Employment(ThreadPool* pool);
    Employment(const Employment&) = delete;
    Employment& operator=(const Employment&) = delete;
    ~Employment();

   private:
    ThreadPool* earlier_;
  };

  // `threads` counts the calling thread, which works while it waits.
  explicit ThreadPool(int threads) : threads_(threads) {}
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;
  ~ThreadPool();

  // The pool that this thread works for, or null.
  static ThreadPool* current();

  int threads() const { return threads_; }
  std::future<void> submit(std::function<void()> work);
  // Runs queued tasks until `task` is done, calling `poll` between them, and rethrows its error.
  void wait(std::future<void>& task, const std::function<void()>& poll);
  // Drops the queued tasks and waits for the running ones. Call it before their data goes away.
  void drain();
  // As share_out() in sharing.h. It may be called from within a task or another loop.
  void for_each(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& work);

 private:
  struct Loop;

  void hire();
  void announce();
  bool run_one(std::unique_lock<std::mutex>& lock);
  bool help_loop(std::unique_lock<std::mutex>& lock);
  // Returns whether there is news, after a short wait for it without the lock.
  bool linger(std::unique_lock<std::mutex>& lock);
  void serve();

  std::atomic<int> threads_;
  int running_ = 0;
  bool closing_ = false;
  std::mutex mutex_;
  // It rises whenever there is new work, or some is finished.
  std::atomic<unsigned> news_{0};
  std::condition_variable changed_;
  std::deque<std::packaged_task<void()>> queue_;
  std::vector<Loop*> loops_;
  std::vector<std::thread> workers_;
};

}  // namespace convexis
