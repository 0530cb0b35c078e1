// What every method offers to a plan.
#pragma once

#include <memory>
#include <span>

#include "base/thread_pool.hpp"
#include "model/edges.hpp"

namespace unshear {

// What a solver must estimate, even if it does not need to.
enum class Estimate { none, harmonics, whole };

template <class T>
class Solver {
 public:
  virtual ~Solver() = default;

  // How it solves, in words.
  virtual std::string route() const = 0;
  virtual void set_smoothness(Smoothness) {}
  virtual void set_noise(const Noise&) {}
  // Whether frames after the first may still allocate.
  virtual bool allocates() const { return false; }

  // Each map is cropped to the box of its samples. Throws NotFinite.
  virtual Report solve(std::span<const View<const T>> maps, View<T> out, Estimate estimate) = 0;
};

// solver.solve, with denormal numbers flushed to zero. Maps so small that this would cost accuracy
// are scaled up in a copy, which allocates.
template <class T>
Report solve_at_any_scale(Solver<T>& solver, std::span<const Samples> samples,
                          std::span<const View<const T>> maps, View<T> out, Estimate estimate);

}  // namespace unshear
