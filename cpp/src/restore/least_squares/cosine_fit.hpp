// Least squares on a rectangle, slab by slab.
#pragma once

#include "restore/least_squares/cosine_solver.hpp"
#include "restore/least_squares/data_fit.hpp"

namespace unshear {

template <class T>
class CosineFit final : public DataFit<T> {
 public:
  CosineFit(const Graph& graph, Workers& workers);

  void solve(std::span<const View<const T>> maps, RowSink<T>& sink) override;

 private:
  void deliver(std::span<const View<const T>> maps, Index residue, const CosineSolver<T>& solver,
               RowSink<T>& sink, int worker) const;

  const Graph& graph_;
  Workers& workers_;
  int x_map_;
  // Slabs have two heights if the shear does not divide the frame.
  Vector<CosineSolver<T>> solvers_;
  Buffer<T> zeros_;
  Vector<typename CosineSolver<T>::Room> rooms_;
};

}  // namespace unshear
