// Counts the memory that a plan holds.
#pragma once

#include <atomic>
#include <memory>
#include <utility>
#include <vector>

#include "unshear/view.hpp"

namespace unshear {

class Ledger {
 public:
  // While it lives, the Buffers and Vectors that this thread makes and frees are booked here.
  class Scope {
   public:
    explicit Scope(Ledger* ledger) : outer_(std::exchange(current_, ledger)) {}
    Scope(const Scope&) = delete;
    ~Scope() { current_ = outer_; }

   private:
    Ledger* outer_;
  };

  static Ledger* current() { return current_; }
  static void book(Index bytes) {
    if (current_) current_->bytes_.fetch_add(bytes, std::memory_order_relaxed);
  }
  Index bytes() const { return bytes_; }

 private:
  static inline thread_local Ledger* current_ = nullptr;
  std::atomic<Index> bytes_ = 0;
};

template <class T>
struct Booked {
  using value_type = T;

  Booked() = default;
  template <class U>
  Booked(Booked<U>) {}
  bool operator==(const Booked&) const = default;

  T* allocate(size_t count) {
    T* data = std::allocator<T>().allocate(count);
    Ledger::book(count * sizeof(T));
    return data;
  }
  void deallocate(T* data, size_t count) {
    Ledger::book(-Index(count * sizeof(T)));
    std::allocator<T>().deallocate(data, count);
  }
};

template <class T>
using Vector = std::vector<T, Booked<T>>;

}  // namespace unshear
