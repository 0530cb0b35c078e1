// The Laplacian of two maps, factorised. It splits into one small grid for each sub-lattice, and
// neighbouring sub-lattices have nearly the same outline, so they share a pattern and vector lanes.
#pragma once

#include "base/thread_pool.hpp"
#include "linalg/cholesky.hpp"
#include "restore/graph.hpp"

namespace unshear {

class SublatticeCholesky {
 public:
  // About how many pixels one sub-lattice has; infinite unless two shears span the plane.
  static double size(std::span<const Edges> maps, const Box& domain);

  // Writes each pixel's place among the unknowns to `nodes`.
  SublatticeCholesky(const Graph& graph, View<linalg::Node> nodes, ThreadPool& pool);

  Index unknowns() const { return unknowns_; }
  void solve(double* x);

 private:
  struct Pixel {
    Index x, y;
  };
  struct Group {
    // One pixel of each sub-lattice, and the steps from it along the two shears that are in use.
    Vector<Pixel> origins;
    Box steps;
    Index first = 0, size = 0;
    linalg::Cholesky factors;
  };

  // Calls visit(lane, x, y) for the reached pixels, and end_of_cell() after each pair of steps.
  template <class Visit, class End>
  void walk(const Group& group, Visit visit, End end_of_cell) const;
  void factorise(Group& group, View<const linalg::Node> nodes) const;

  const Graph& graph_;
  ThreadPool& pool_;
  simd::Level level_;
  Index lanes_, unknowns_ = 0;
  Vector<Group> groups_;
  Image<double> work_;
};

}  // namespace unshear
