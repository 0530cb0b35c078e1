// Least squares for two maps along the axes with gaps but no weights, by way of the full rectangle
// around them. The rectangle's solution is right but for what flows through the missing edges, so
// it is solved twice: to find those flows, and then with sources that cancel them.
#pragma once

#include <memory>

#include "restore/poisson/cut_edges.hpp"
#include "restore/poisson/poisson.hpp"

namespace unshear {

template <class T>
class CapacitanceSolver final : public PoissonSolver<T> {
 public:
  // Null if the gaps have too long a boundary, for the pixels that are left.
  static std::unique_ptr<CapacitanceSolver> make(const Graph& graph, ThreadPool& pool);

  Poisson method() const override { return Poisson::capacitance_matrix; }
  void solve_poisson(std::span<const View<const T>> maps, RowSink<T>& sink) override;

 private:
  struct Scratch {
    SlabSolver<double>::Workspace workspace;
    // The right-hand side, and the flows.
    Buffer<double> sources, flows;
    Image<double> rows;
  };

  CapacitanceSolver(const Graph& graph, ThreadPool& pool);
  bool factorise();
  void load(std::span<const View<const T>> maps, Index residue, const Scratch& scratch) const;
  void deliver(Index residue, RowSink<T>& sink, int worker) const;

  const Graph& graph_;
  ThreadPool& pool_;
  int x_map_;
  // In the domain. It may reach below it, to a height that transforms quickly.
  Box box_;
  SlabSolver<double> solver_;
  // For each slab. Their factors lie in one piece, which gets large pages.
  Vector<CutEdges> cuts_;
  Buffer<double> factors_;
  Vector<Scratch> scratch_;
};

}  // namespace unshear
