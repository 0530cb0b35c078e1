// Least squares with gaps, weights, or any set of whole shears: the normal equations are the
// Laplacian of the graph, and are solved in double.
#pragma once

#include <optional>

#include "linalg/multigrid.hpp"
#include "restore/poisson/poisson.hpp"
#include "restore/poisson/sublattice_cholesky.hpp"

namespace unshear {

template <class T>
class LaplacianSolver final : public PoissonSolver<T> {
 public:
  // `method` is sparse_cholesky or multigrid.
  LaplacianSolver(const Graph& graph, Poisson method, ThreadPool& pool);

  Poisson method() const override { return method_; }
  void solve_poisson(std::span<const View<const T>> maps, RowSink<T>& sink) override;

 private:
  linalg::Adjacency number_in_raster_order();

  const Graph& graph_;
  Poisson method_;
  // Each pixel's place among the unknowns.
  Image<linalg::Node> nodes_;
  Buffer<double> unknowns_;
  std::optional<SublatticeCholesky> sublattices_;
  std::optional<linalg::Multigrid> multigrid_;
};

}  // namespace unshear
