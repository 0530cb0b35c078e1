// Arithmetic on denormal numbers takes many processors a hundred times longer. The tails of a
// Gaussian in float are full of them, and are far too small to matter.
#pragma once

#include <cstdint>

#include "platform/compiler.hpp"

namespace unshear {

// While it lives, this thread reads and writes denormal numbers as zero, if `flush` is true.
class FlushDenormals {
 public:
  explicit FlushDenormals(bool flush = true) : before_(control()) {
    set_control(flush ? before_ | kFlush : before_ & ~kFlush);
  }
  FlushDenormals(const FlushDenormals&) = delete;
  ~FlushDenormals() { set_control(before_); }

  static bool active() { return control() & kFlush; }

 private:
#ifdef UNSHEAR_X86
  static constexpr std::uint64_t kFlush = 0x8040;
  static std::uint64_t control() { return _mm_getcsr(); }
  static void set_control(std::uint64_t bits) { _mm_setcsr(unsigned(bits)); }
#else
  static constexpr std::uint64_t kFlush = 1 << 24;
  static std::uint64_t control() {
    std::uint64_t bits;
    asm volatile("mrs %0, fpcr" : "=r"(bits));
    return bits;
  }
  static void set_control(std::uint64_t bits) {
    asm volatile("msr fpcr, %0" : : "r"(bits) : "memory");
  }
#endif

  std::uint64_t before_;
};

}  // namespace unshear
