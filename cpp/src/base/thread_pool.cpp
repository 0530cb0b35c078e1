#include "base/thread_pool.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "base/fork_safe_mutex.hpp"
#include "base/memory_counter.hpp"
#include "platform/denormals.hpp"

namespace unshear {

class ThreadPool::Threads {
 public:
  const int generation = process_generation();

  ~Threads() {
    {
      const std::lock_guard lock(mutex_);
      stopping_ = true;
    }
    started_.notify_all();
    for (std::thread& thread : threads_) thread.join();
  }

  void start(int count) {
    while (std::ssize(threads_) + 1 < count) {
      threads_.emplace_back([this, worker = int(threads_.size()) + 1] { serve(worker); });
    }
  }

  void run(Index tasks, const void* context, Call call) {
    std::unique_lock lock(mutex_, std::defer_lock);
    acquire(lock);
    tasks_ = tasks;
    context_ = context;
    call_ = call;
    memory_ = MemoryCounter::current();
    flush_ = FlushDenormals::active();
    next_ = 0;
    started_.notify_all();
    work(0, lock);
    await(finished_, lock, [this] { return busy_ == 0; });
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

 private:
  // Waking a thread takes as long as a stage of a small frame, so it first stays awake a little.
  template <class Ready>
  static void await(std::condition_variable& signal, std::unique_lock<std::mutex>& lock,
                    Ready ready) {
    if (ready()) return;
    using Clock = std::chrono::steady_clock;
    const Clock::time_point end = Clock::now() + std::chrono::microseconds(300);
    lock.unlock();
    while (!ready() && Clock::now() < end) std::this_thread::yield();
    acquire(lock);
    signal.wait(lock, ready);
  }

  static void acquire(std::unique_lock<std::mutex>& lock) {
    for (int attempt = 0; attempt < 50; ++attempt, std::this_thread::yield()) {
      if (lock.try_lock()) return;
    }
    lock.lock();
  }

  void serve(int worker) {
    std::unique_lock lock(mutex_);
    while (true) {
      await(started_, lock, [this] { return stopping_ || next_ < tasks_; });
      if (stopping_) return;
      work(worker, lock);
    }
  }

  // Takes tasks until none is left. `lock` is held on entry and on return.
  void work(int worker, std::unique_lock<std::mutex>& lock) {
    ++busy_;
    const MemoryCounter::Scope scope(memory_);
    const FlushDenormals as_the_caller(flush_);
    lock.unlock();
    std::exception_ptr failure;
    for (Index index = next_++; index < tasks_; index = next_++) {
      try {
        call_(context_, index, worker);
      } catch (...) {
        failure = std::current_exception();
      }
    }
    acquire(lock);
    if (failure) failure_ = failure;
    if (--busy_ == 0) finished_.notify_one();
  }

  std::vector<std::thread> threads_;
  std::mutex mutex_;
  std::condition_variable started_, finished_;
  std::atomic<Index> next_ = 0, tasks_ = 0;
  const void* context_ = nullptr;
  Call call_ = nullptr;
  MemoryCounter* memory_ = nullptr;
  std::atomic<int> busy_ = 0;
  std::atomic<bool> stopping_ = false;
  bool flush_ = false;
  std::exception_ptr failure_;
};

ThreadPool::ThreadPool(int count) : count_(count) {}

ThreadPool::~ThreadPool() { abandon_threads_after_fork(); }

// A child process has the pool's memory but not its threads, which it can neither use nor join.
void ThreadPool::abandon_threads_after_fork() {
  if (running_ && running_->generation != process_generation())
    static_cast<void>(running_.release());
}

void ThreadPool::share(Index tasks, const void* context, Call call) {
  abandon_threads_after_fork();
  if (!running_) running_ = std::make_unique<Threads>();
  running_->start(count_);
  running_->run(tasks, context, call);
}

}  // namespace unshear
