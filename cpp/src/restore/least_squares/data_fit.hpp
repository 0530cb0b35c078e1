// The first step of least squares: the values that fit the differences best.
#pragma once

#include <span>

#include "restore/graph.hpp"
#include "support/workers.hpp"

namespace unshear {

template <class T>
class DataFit {
 public:
  virtual ~DataFit() = default;

  // Writes the pixels that edges reach, with any offset for each part. Throws NotFinite.
  virtual void solve(std::span<const View<const T>> maps, View<T> canvas) = 0;
};

}  // namespace unshear
