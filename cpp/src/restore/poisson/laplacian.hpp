// Least squares with gaps, weights, or any set of whole shears: the normal equations are the
// Laplacian of the graph, and are solved in double.
#pragma once

#include <optional>

#include "linalg/multigrid.hpp"
#include "restore/poisson/poisson.hpp"
#include "restore/poisson/sublattice_cholesky.hpp"
#include "restore/poisson/sublattice_multigrid.hpp"

namespace unshear {

template <class T>
class LaplacianSolver final : public PoissonSolver<T> {
 public:
  // `method` is sparse_cholesky or multigrid.
  LaplacianSolver(const Graph& graph, Poisson method, bool reused, ThreadPool& pool);

  Poisson method() const override { return method_; }
  void solve_poisson(std::span<const View<const T>> maps, RowSink<T>& sink) override;

 private:
  linalg::Adjacency number_in_raster_order();
  void take_the_graph();
  // Whether the grids' multigrid finds a wavefront that is known.
  bool passes_a_trial();
  // The right-hand side, from sample(m, x, y): that at that place of the map's box.
  template <class Flow>
  void find_sources(Flow sample);

  const Graph& graph_;
  Poisson method_;
  // Each pixel's place among the unknowns.
  Image<linalg::Node> nodes_;
  Buffer<double> unknowns_;
  std::optional<SublatticeCholesky> sublattices_;
  std::optional<SublatticeMultigrid> grids_;
  std::optional<linalg::Multigrid> multigrid_;
};

}  // namespace unshear
