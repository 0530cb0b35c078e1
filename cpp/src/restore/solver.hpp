// What every method offers to a plan.
#pragma once

#include <span>

#include "restore/edges.hpp"
#include "support/workers.hpp"

namespace unshear {

template <class T>
class Solver {
 public:
  virtual ~Solver() = default;

  // Each map is cropped to the samples of its edges. Throws NotFinite.
  virtual Report solve(std::span<const View<const T>> maps, View<T> out) = 0;
};

}  // namespace unshear
