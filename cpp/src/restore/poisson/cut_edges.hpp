// The capacitance matrix of one slab, factorised. With the rectangle's inverse Laplacian G and the
// incidence B of the edges that it has too many, u = G (b + B t) where (I - B' G B) t = B' G b.
//
// One edge between any two pieces stays. Nothing flows through it, and it makes the matrix
// definite. The edges from one pixel into one gap share their t, since only their net flow has to
// vanish. On a curved rim that halves the matrix.
#pragma once

#include <map>

#include "linalg/products.hpp"
#include "restore/graph.hpp"
#include "restore/poisson/slab_solver.hpp"

namespace unshear {

class CutEdges {
 public:
  // G on the torus of which a sub-lattice is a quarter, by the sub-lattice's width.
  using GreensFunctions = std::map<Index, Image<double>>;
  static GreensFunctions greens_functions(Index rows, Index cols, Index shear);

  CutEdges() = default;
  // The slab has the rows of `box` from `residue` on.
  CutEdges(const Graph& graph, const Box& box, Index residue, const SlabSolver<double>& solver);

  // The number of flows.
  Index size() const { return size_; }
  // The numbers in its factors, and the multiplications that make them.
  Index factor_size() const;
  double cost() const;
  // It keeps a pointer to `factors`. False if rounding defeats it.
  bool factorise(const GreensFunctions& greens, double* factors);

  // From the slab's solution for b, t. Then B t times `scale`, onto the slab's right-hand side.
  void find_flows(const double* slab, double* flows) const;
  void add_flows(const double* flows, double scale, double* slab) const;

 private:
  struct End {
    // In the sub-lattice, and the places of its right-hand side and its solution in the slab.
    std::int32_t i, j, source, result;
  };
  struct Edge {
    End from, to;
    std::int32_t flow;
  };
  struct Sublattice {
    // Its flows are filled up to whole tiles with ones that have no edge.
    Index width, first_flow, tiles, first_edge, edges;
  };

  linalg::ProductKernels kernels_ = simd::kernels<linalg::ProductKernels>();
  Vector<Edge> edges_;
  Index size_ = 0;
  Vector<Sublattice> sublattices_;
  const double* factors_ = nullptr;
};

}  // namespace unshear
