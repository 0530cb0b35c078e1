// Least squares for two maps along the axes with gaps but no weights, by way of the full rectangle
// around them. The rectangle's solution is right but for what flows through the missing edges, so
// conjugate gradients look for the sources at the boundaries of the gaps that make up for it.
//
// A compact pupil takes some twenty rounds, whatever its size. Long slits take far more, and are
// left to LaplacianSolver.
#pragma once

#include <optional>

#include "restore/poisson/laplacian.hpp"
#include "restore/poisson/slab_solver.hpp"

namespace unshear {

template <class T>
class CapacitanceSolver final : public PoissonSolver<T> {
 public:
  // It gives way to `fallback` where it converges too slowly.
  CapacitanceSolver(const Graph& graph, Poisson fallback, bool reused, ThreadPool& pool);

  Poisson method() const override {
    return fallback_ ? fallback_method_ : Poisson::capacitance_matrix;
  }
  void solve_poisson(std::span<const View<const T>> maps, RowSink<T>& sink) override;

 private:
  // A reached pixel that lacks an edge: its places in the slab, and those of the results at the
  // other ends. An edge that is not missing leads back to the pixel.
  struct BoundaryNode {
    linalg::Node part;
    Index source, result, beyond[4];
  };
  using Boundary = Vector<BoundaryNode>;
  struct Scratch {
    SlabSolver<double>::Workspace workspace;
    Image<double> rows, vectors;
  };

  Boundary find_boundary(Index residue) const;
  bool converges_on_noise();
  void fall_back();
  // False if a slab needs more than `rounds`. Without a sink, it only finds that out.
  bool solve_slabs(std::span<const View<const T>> maps, RowSink<T>* sink, int rounds);
  double load(std::span<const View<const T>> maps, Index residue, const Scratch& scratch) const;
  bool find_sources(const Boundary& boundary, double scale, int rounds,
                    const Scratch& scratch) const;
  void deliver(Index residue, RowSink<T>& sink, int worker) const;

  const Graph& graph_;
  Poisson fallback_method_;
  ThreadPool& pool_;
  int x_map_;
  // In the domain. It may reach below it, to a height that transforms quickly.
  Box box_;
  SlabSolver<double> solver_;
  Vector<Boundary> boundaries_;
  Vector<Scratch> scratch_;
  std::optional<LaplacianSolver<T>> fallback_;
};

}  // namespace unshear
