// Least squares on a rectangle, slab by slab.
#pragma once

#include "restore/poisson/poisson.hpp"
#include "restore/poisson/slab_solver.hpp"

namespace unshear {

template <class T>
class CosineSolver final : public PoissonSolver<T> {
 public:
  CosineSolver(const Graph& graph, ThreadPool& pool);

  Poisson method() const override { return Poisson::cosine_transform; }
  void solve_poisson(std::span<const View<const T>> maps, RowSink<T>& sink) override;

 private:
  void deliver(std::span<const View<const T>> maps, Index residue, const SlabSolver<T>& solver,
               RowSink<T>& sink, int worker) const;

  const Graph& graph_;
  ThreadPool& pool_;
  int x_map_;
  // Slabs have two heights if the shear does not divide the frame.
  Vector<SlabSolver<T>> solvers_;
  Buffer<T> zeros_;
  Vector<typename SlabSolver<T>::Workspace> workspaces_;
};

}  // namespace unshear
