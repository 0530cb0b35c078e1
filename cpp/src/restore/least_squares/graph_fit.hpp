// Least squares with gaps, weights, or any set of whole shears: the normal equations are the
// Laplacian of the graph, and are solved in double.
#pragma once

#include <optional>

#include "restore/least_squares/data_fit.hpp"
#include "restore/least_squares/sublattices.hpp"
#include "sparse/multigrid.hpp"

namespace unshear {

template <class T>
class GraphFit final : public DataFit<T> {
 public:
  // Whether it would factorise, and not iterate.
  static bool is_direct(const Graph& graph, bool reused);

  GraphFit(const Graph& graph, bool reused, Workers& workers);

  void solve(std::span<const View<const T>> maps, RowSink<T>& sink) override;

 private:
  sparse::Adjacency number_in_raster_order();

  const Graph& graph_;
  // Each pixel's place among the unknowns.
  Image<sparse::Node> nodes_;
  Buffer<double> unknowns_;
  std::optional<Sublattices> sublattices_;
  std::optional<sparse::Multigrid> multigrid_;
};

}  // namespace unshear
