// Waiting for an atomic to change.
#pragma once

#include <atomic>
#include <chrono>
#include <thread>

namespace unshear::platform {

inline void wait_while(const std::atomic<int>& value, int old) {
#if defined(__GLIBCXX__) && !defined(__linux__)
  // Without a futex, GCC 12's own wait can miss its notification and sleep for ever (bug 106183).
  for (int round = 0; value == old; ++round)
    round < 1000 ? std::this_thread::yield()
                 : std::this_thread::sleep_for(std::chrono::milliseconds(1));
#else
  value.wait(old);
#endif
}

}  // namespace unshear::platform
