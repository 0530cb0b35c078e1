// The first step of least squares: the values that fit the differences best.
#pragma once

#include <span>

#include "restore/offsets/canvas.hpp"

namespace unshear {

template <class T>
class DataFit {
 public:
  virtual ~DataFit() = default;

  // Writes the pixels that edges reach, with any offset for each part, and announces the frame's
  // rows. Throws NotFinite, or leaves the frame with values that are not finite.
  virtual void solve(std::span<const View<const T>> maps, Canvas<T>& canvas) = 0;
};

}  // namespace unshear
