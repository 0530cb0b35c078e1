// Lets the threads that share an object take turns.
#pragma once

#include <atomic>

#include "platform/atomic_wait.hpp"

namespace unshear {

// Starts at 1, and grows in the child of each fork.
int process_generation();

// Locking a free mutex is one atomic instruction, and never enters the kernel. One that was held
// at a fork is free in the child, where its holder does not exist.
class ForkSafeMutex {
 public:
  void lock() {
    const int mine = process_generation();
    for (int holder = 0; !holder_.compare_exchange_weak(holder, mine);) {
      if (holder != mine) continue;
      platform::wait_while(holder_, mine);
      holder = 0;
    }
  }
  void unlock() {
    holder_ = 0;
    holder_.notify_all();
  }

 private:
  std::atomic<int> holder_ = 0;
};

}  // namespace unshear
