// Unwraps a map with residues without allocating: it grows each island from one pixel, and takes
// the gentlest steps first, so that the cuts fall where the phase is steepest.
#pragma once

#include <cstdint>

#include "base/buffer.hpp"

namespace unshear {

template <class T>
class FloodUnwrapper {
 public:
  explicit FloodUnwrapper(const Box& frame) : links_(4 * frame.size()) {}

  // Both are Bordered, and `phase` has NaN around it.
  void unwrap_by_flood(View<const T> phase, View<T> out);

 private:
  static constexpr int kGrades = 32;

  // The steps that wait, as a queue for each grade. Step 4 n + d leaves pixel n in direction d.
  Buffer<std::int32_t> links_;
};

}  // namespace unshear
