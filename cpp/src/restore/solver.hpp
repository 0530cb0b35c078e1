// What every method offers to a plan.
#pragma once

#include <memory>
#include <span>

#include "base/thread_pool.hpp"
#include "model/edges.hpp"

namespace unshear {

template <class T>
class Solver {
 public:
  virtual ~Solver() = default;

  virtual void set_smoothness(Smoothness) {}
  // Whether frames after the first may still allocate.
  virtual bool allocates() const { return false; }

  // Each map is cropped to the box of its samples. Throws NotFinite.
  virtual Report solve(std::span<const View<const T>> maps, View<T> out, bool estimate) = 0;
};

// The solver that suits these maps; those of `settings` are not read. It keeps a reference to
// `pool`.
template <class T>
std::unique_ptr<Solver<T>> make_solver(const Settings& settings, Vector<Samples> maps,
                                       ThreadPool& pool);

// The same, for maps with whole ends, taken as they are.
template <class T>
std::unique_ptr<Solver<T>> make_whole_solver(const Settings& settings, Vector<Samples> maps,
                                             ThreadPool& pool);

}  // namespace unshear
