// The first step of least squares: the values that fit the differences best.
#pragma once

#include <span>

#include "base/buffer.hpp"
#include "base/thread_pool.hpp"
#include "restore/graph.hpp"
#include "restore/row_sink.hpp"

namespace unshear {

template <class T>
class PoissonSolver {
 public:
  virtual ~PoissonSolver() = default;

  // The one now in use.
  virtual Poisson method() const = 0;

  // Delivers the pixels that edges reach, with any offset for each part.
  // Throws NotFinite, or leaves the frame with values that are not finite.
  virtual void solve_poisson(std::span<const View<const T>> maps, RowSink<T>& sink) = 0;
};

}  // namespace unshear
