// Tian's pistons for any runs: the normal equations of a bipartite graph, whose nodes are the runs
// and whose edges are the pixels where a row's run crosses a column's.
#pragma once

#include "base/buffer.hpp"
#include "linalg/cholesky.hpp"
#include "restore/spectral/runs.hpp"

namespace unshear::spectral {

class SparsePistons {
 public:
  SparsePistons(Index rows, Index cols, std::span<const Run> row_runs,
                std::span<const Run> column_runs);

  Index islands() const { return std::ssize(island_sizes_); }

  // a comes from the rows and b from the columns; only the pixels of their runs are read.
  template <class T>
  void solve(View<const T> a, View<const T> b);

  // After solve: the pistons at a pixel, or NaN. Each island of the merged map has zero mean.
  double row_piston(Index x, Index y) const { return piston(row_run_[y][x]); }
  double column_piston(Index x, Index y) const { return piston(column_run_[y][x]); }
  // Turns b into the mean of the two corrected maps, or the one that exists, or NaN.
  template <class T>
  void merge(View<const T> a, View<T> b) const;

 private:
  using Node = linalg::Node;
  static constexpr Node kNone = linalg::kNoNode;

  double piston(Node run) const;
  void factorise(std::span<const Run> row_runs, std::span<const Run> column_runs);
  void find_islands();
  void solve_normal_equations();

  Image<Node> row_run_, column_run_;
  struct Line {
    Node group = 0, island = 0;
    // Its crossings, and its share of the merged map: half at a crossing, all of any other pixel.
    double degree = 0, share = 0;
    double rhs = 0, total = 0, piston = 0;
  };
  Vector<Line> lines_;
  // Runs that cross just the same runs form one unknown, which keeps the system small.
  Vector<double> group_sizes_, group_rhs_, group_pistons_, work_;
  Vector<double> island_sizes_, island_sums_;
  linalg::Cholesky factors_;
};

}  // namespace unshear::spectral
