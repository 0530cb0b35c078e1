// Threads that persist between frames.
#pragma once

#include <memory>

#include "unshear/view.hpp"

namespace unshear {

class ThreadPool {
 public:
  explicit ThreadPool(int count);
  ~ThreadPool();

  int count() const { return count_; }

  // Calls task(index, worker) for each index below `tasks`, and returns when all are done. The
  // caller is worker 0. Which worker takes which index varies, so results must not depend on it.
  template <class Task>
  void run(Index tasks, const Task& task) {
    if (count_ == 1 || tasks <= 1) {
      for (Index index = 0; index < tasks; ++index) task(index, 0);
      return;
    }
    share(tasks, &task, [](const void* context, Index index, int worker) {
      (*static_cast<const Task*>(context))(index, worker);
    });
  }

  // Calls task(begin, end, worker) for one share of the indices for each thread.
  template <class Task>
  void split(Index indices, const Task& task) {
    run(count_, [&](Index share, int worker) {
      task(indices * share / count_, indices * (share + 1) / count_, worker);
    });
  }

 private:
  using Call = void (*)(const void* context, Index index, int worker);
  class Threads;

  void share(Index tasks, const void* context, Call call);
  void abandon_threads_after_fork();

  int count_;
  std::unique_ptr<Threads> running_;
};

}  // namespace unshear
