// Counts the memory that a plan holds.
#pragma once

#include <atomic>
#include <memory>
#include <utility>
#include <vector>

#include "base/arena.hpp"
#include "unshear/view.hpp"

namespace unshear {

class MemoryCounter {
 public:
  // While it lives, the Buffers and Vectors that this thread makes and frees are counted here.
  class Scope {
   public:
    explicit Scope(MemoryCounter* memory) : outer_(std::exchange(current_, memory)) {}
    Scope(const Scope&) = delete;
    ~Scope() { current_ = outer_; }

   private:
    MemoryCounter* outer_;
  };

  static MemoryCounter* current() { return current_; }
  static void add(Index bytes) {
    if (current_) current_->bytes_.fetch_add(bytes, std::memory_order_relaxed);
  }
  Index bytes() const { return bytes_; }

 private:
  static inline thread_local MemoryCounter* current_ = nullptr;
  std::atomic<Index> bytes_ = 0;
};

template <class T>
struct CountingAllocator {
  using value_type = T;

  CountingAllocator() = default;
  template <class U>
  CountingAllocator(CountingAllocator<U>) {}
  bool operator==(const CountingAllocator&) const = default;

  T* allocate(size_t count) {
    if (void* taken = Arena::take(count * sizeof(T))) return static_cast<T*>(taken);
    T* data = std::allocator<T>().allocate(count);
    MemoryCounter::add(count * sizeof(T));
    return data;
  }
  void deallocate(T* data, size_t count) {
    if (Arena::holds(data)) return;
    MemoryCounter::add(-Index(count * sizeof(T)));
    std::allocator<T>().deallocate(data, count);
  }
};

template <class T>
using Vector = std::vector<T, CountingAllocator<T>>;

}  // namespace unshear
