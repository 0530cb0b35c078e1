// The Laplacian of two maps, by multigrid on the grid of each sub-lattice. The cycles run in float,
// and gain four digits at a time on the residual in double.
#pragma once

#include <array>
#include <deque>

#include "multigrid/grid_multigrid.hpp"
#include "restore/graph.hpp"

namespace unshear {

class SublatticeMultigrid {
 public:
  // There are two maps that span the plane, and their grids are not mostly empty.
  static bool suits(const Graph& graph);

  // Writes each pixel's place among the unknowns to `nodes`.
  SublatticeMultigrid(const Graph& graph, View<linalg::Node> nodes, ThreadPool& pool);

  Index unknowns() const { return std::ssize(weights_) * steps_.size(); }
  // Turns b into a solution, to this relative error in the energy norm. Returns false, and leaves
  // nonsense, if four digits take more than so many `rounds`.
  bool solve(double* x, double tolerance, int rounds);

 private:
  struct Worker {
    Worker(const Box& grid, ThreadPool* shared)
        : multigrid(grid, shared ? *shared : alone, true),
          solution(grid, 1),
          row(grid.cols + 2 * simd::kMostLanes) {}

    ThreadPool alone{1};
    GridMultigrid<float> multigrid;
    Bordered<double> solution;
    Buffer<float> row;
    // The sub-lattice whose weights it has.
    Index prepared = -1;
  };

  bool solve_grid(Worker& worker, View<double> values, double tolerance, int rounds) const;

  RefinementKernels kernels_ = simd::kernels<RefinementKernels>();
  ThreadPool& pool_;
  Box steps_;
  // For each sub-lattice, those of the edges along either shear.
  Vector<std::array<Bordered<float>, 2>> weights_;
  std::deque<Worker> workers_;
};

}  // namespace unshear
