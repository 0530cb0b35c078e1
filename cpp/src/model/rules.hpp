// What every stage asks of shears and maps. Each throws std::invalid_argument.
#pragma once

#include <span>

#include "base/require.hpp"
#include "base/statistics.hpp"
#include "model/samples.hpp"

namespace unshear {

// It is finite and measures something.
void require_shear(Shear shear);
// The same, and it is shorter than the frame.
void require_shear(Shear shear, const Box& frame);
// Several shears are not all parallel.
void require_directions(std::span<const Shear> shears);

// The samples of the frame that an array holds: all, or if it is cut, `inner`. Otherwise empty.
Box placement(Extent array, const Box& frame, const Box& inner);

// In messages.
inline std::string map_name(size_t m) { return formatted("maps[%zu]", m); }

[[noreturn]] void refuse_infinity(const std::string& name, Index x, Index y);

template <class T>
void require_no_infinity(const char* name, View<const T> array) {
  for (Index y = 0; y < array.rows; ++y) {
    if (all_finite(array[y], array.cols)) continue;
    for (Index x = 0; x < array.cols; ++x) {
      if (std::isinf(array[y][x])) refuse_infinity(name, x, y);
    }
  }
}

}  // namespace unshear
