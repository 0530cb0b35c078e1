// Memory that is reserved once, for work whose Buffers and Vectors all end with it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <utility>

namespace unshear {

class Arena {
 public:
  // Only what is used costs memory.
  explicit Arena(size_t bytes) : memory_(new char[bytes]), size_(bytes) {}

  // While it lives, this thread takes from the arena for as long as that lasts.
  class Scope {
   public:
    explicit Scope(Arena& arena) : outer_(std::exchange(current_, &arena)) { arena.used_ = 0; }
    Scope(const Scope&) = delete;
    ~Scope() { current_ = outer_; }

   private:
    Arena* outer_;
  };

  static bool active() { return current_; }
  // Null if the heap must serve.
  static void* take(size_t bytes) {
    Arena* arena = current_;
    if (!arena || bytes >= arena->size_ - arena->used_) return nullptr;
    const size_t end = std::min(arena->used_ + (bytes + 15) / 16 * 16, arena->size_);
    return &arena->memory_[std::exchange(arena->used_, end)];
  }
  static bool holds(const void* block) {
    return current_ &&
           std::uintptr_t(block) - std::uintptr_t(current_->memory_.get()) < current_->size_;
  }

 private:
  static inline thread_local Arena* current_ = nullptr;
  std::unique_ptr<char[]> memory_;
  size_t size_, used_ = 0;
};

}  // namespace unshear
