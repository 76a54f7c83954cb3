#include "core/support/thread_pool.h"

#include <algorithm>
#include <chrono>
#include <exception>
#include <system_error>
#include <utility>

namespace convexis {
namespace {

// A sleeping thread takes longer to wake than most loops of a fit last, so an idle one stays awake
// for this long.
constexpr std::chrono::microseconds kLingering(1000);

thread_local ThreadPool* current_pool = nullptr;

}  // namespace

struct ThreadPool::Loop {
  bool is_open() const { return next < count; }

  // Returns the error instead of throwing it, since the thread may be another's.
  std::pair<std::ptrdiff_t, std::exception_ptr> run_from(std::ptrdiff_t i) {
    try {
      for (; i < count; i = next++) work(i);
    } catch (...) {
      next = count;
      return {i, std::current_exception()};
    }
    return {count, nullptr};
  }
  void note(std::pair<std::ptrdiff_t, std::exception_ptr> outcome) {
    if (outcome.first < failure.first) failure = std::move(outcome);
  }

  const std::function<void(std::ptrdiff_t)>& work;
  std::ptrdiff_t count;
  std::atomic<std::ptrdiff_t> next{1};
  // The pool's mutex guards these.
  int helpers = 0;
  std::pair<std::ptrdiff_t, std::exception_ptr> failure{count, nullptr};
};

ThreadPool::Employment::Employment(ThreadPool* pool)
    : earlier_(std::exchange(current_pool, pool)) {}

ThreadPool::Employment::~Employment() { current_pool = earlier_; }

ThreadPool* ThreadPool::current() { return current_pool; }

ThreadPool::~ThreadPool() {
  {
    const std::lock_guard lock(mutex_);
    queue_.clear();
    closing_ = true;
    announce();
  }
  for (std::thread& worker : workers_) worker.join();
}

void ThreadPool::hire() {
  if (static_cast<int>(workers_.size()) + 1 >= threads_) return;
  try {
    workers_.emplace_back([this] { serve(); });
  } catch (const std::system_error&) {
    // The system has no more threads to give; results do not depend on their number.
    threads_ = static_cast<int>(workers_.size()) + 1;
  }
}

void ThreadPool::announce() {
  ++news_;
  changed_.notify_all();
}

std::future<void> ThreadPool::submit(std::function<void()> work) {
  std::packaged_task<void()> task(std::move(work));
  std::future<void> done = task.get_future();
  const std::lock_guard lock(mutex_);
  queue_.push_back(std::move(task));
  hire();
  announce();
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
  --running_;
  announce();
  return true;
}

bool ThreadPool::help_loop(std::unique_lock<std::mutex>& lock) {
  const auto open =
      std::find_if(loops_.begin(), loops_.end(), [](const Loop* loop) { return loop->is_open(); });
  if (open == loops_.end()) return false;
  Loop& loop = **open;
  ++loop.helpers;
  lock.unlock();
  auto outcome = loop.run_from(loop.next++);
  lock.lock();
  loop.note(std::move(outcome));
  --loop.helpers;
  announce();
  return true;
}

bool ThreadPool::linger(std::unique_lock<std::mutex>& lock) {
  using Clock = std::chrono::steady_clock;
  const unsigned seen = news_;
  lock.unlock();
  const Clock::time_point end = Clock::now() + kLingering;
  while (news_ == seen && Clock::now() < end) std::this_thread::yield();
  // The bearer of the news holds the lock for a moment longer, and is not worth sleeping for.
  for (int tries = 0; !lock.try_lock(); ++tries) {
    if (tries < 100) continue;
    lock.lock();
    break;
  }
  return news_ != seen;
}

void ThreadPool::serve() {
  const Employment employment(this);
  std::unique_lock lock(mutex_);
  while (!closing_) {
    if (!run_one(lock) && !help_loop(lock) && !linger(lock)) changed_.wait(lock);
  }
}

void ThreadPool::wait(std::future<void>& task, const std::function<void()>& poll) {
  using std::chrono::milliseconds;
  const auto is_done = [&](milliseconds patience) {
    return task.wait_for(patience) == std::future_status::ready;
  };
  while (!is_done(milliseconds(0))) {
    std::unique_lock lock(mutex_);
    const bool is_busy = run_one(lock) || is_done(milliseconds(0)) || linger(lock);
    lock.unlock();
    if (!is_busy && !is_done(milliseconds(50)) && poll) poll();
  }
  task.get();
}

void ThreadPool::drain() {
  std::unique_lock lock(mutex_);
  queue_.clear();
  changed_.wait(lock, [this] { return running_ == 0; });
}

void ThreadPool::for_each(std::ptrdiff_t count, const std::function<void(std::ptrdiff_t)>& work) {
  if (threads_ == 1 || count <= 1) {
    for (std::ptrdiff_t i = 0; i < count; ++i) work(i);
    return;
  }
  Loop loop{work, count};
  std::unique_lock lock(mutex_);
  for (std::ptrdiff_t i = 1; i < std::min<std::ptrdiff_t>(count, threads_); ++i) hire();
  loops_.push_back(&loop);
  announce();
  lock.unlock();
  auto outcome = loop.run_from(0);
  lock.lock();
  loop.note(std::move(outcome));
  loops_.erase(std::find(loops_.begin(), loops_.end(), &loop));
  while (loop.helpers > 0) {
    if (!help_loop(lock) && !linger(lock)) changed_.wait(lock);
  }
  if (loop.failure.second) std::rethrow_exception(loop.failure.second);
}

}  // namespace convexis
