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

  virtual void set_smoothness(Smoothness) {}

  // Each map is cropped to the samples of its edges. Throws NotFinite.
  virtual Report solve(std::span<const View<const T>> maps, View<T> out, bool estimate) = 0;
};

}  // namespace unshear
