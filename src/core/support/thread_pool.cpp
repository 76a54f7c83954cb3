#include "core/support/thread_pool.h"

#include <chrono>
#include <system_error>
#include <utility>

namespace convexis {

ThreadPool::~ThreadPool() {
  {
    const std::lock_guard lock(mutex_);
    queue_.clear();
    closing_ = true;
  }
  queued_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

std::future<void> ThreadPool::submit(std::function<void()> work) {
  std::packaged_task<void()> task(std::move(work));
  std::future<void> done = task.get_future();
  {
    const std::lock_guard lock(mutex_);
    queue_.push_back(std::move(task));
  }
  if (static_cast<int>(workers_.size()) + 1 < threads_) {
    try {
      workers_.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {
      // The system has no more threads to give; results do not depend on their number.
      threads_ = static_cast<int>(workers_.size()) + 1;
    }
  }
  queued_.notify_one();
  return done;
}

bool ThreadPool::run_one(std::unique_lock<std::mutex>& lock) {
  if (queue_.empty()) return false;
  std::packaged_task<void()> task = std::move(queue_.front());
  queue_.pop_front();
  ++running_;
  lock.unlock();
  task();
  lock.lock();
  if (--running_ == 0) idle_.notify_all();
  return true;
}

void ThreadPool::serve() {
  std::unique_lock lock(mutex_);
  while (!closing_) {
    if (!run_one(lock)) queued_.wait(lock);
  }
}

void ThreadPool::wait(std::future<void>& task, const std::function<void()>& poll) {
  using std::chrono::milliseconds;
  while (task.wait_for(milliseconds(0)) != std::future_status::ready) {
    std::unique_lock lock(mutex_);
    const bool worked = run_one(lock);
    lock.unlock();
    if (!worked && task.wait_for(milliseconds(50)) != std::future_status::ready && poll) poll();
  }
  task.get();
}

void ThreadPool::drain() {
  std::unique_lock lock(mutex_);
  queue_.clear();
  idle_.wait(lock, [this] { return running_ == 0; });
}

void ThreadPool::for_each(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& work) {
  if (threads_ == 1 || count == 1) {
    for (std::ptrdiff_t i = 0; i < count; ++i) work(i);
    return;
  }
  std::vector<std::future<void>> tasks;
  try {
    for (std::ptrdiff_t i = 0; i < count; ++i) tasks.push_back(submit([&work, i] { work(i); }));
    for (std::future<void>& task : tasks) wait(task, {});
  } catch (...) {
    drain();
    throw;
  }
}

}  // namespace convexis
