// Solves L x = b for the Laplacian L of any weighted graph, in time and memory linear in its size.
//
// Flexible conjugate gradients, preconditioned by aggregation multigrid with Krylov steps on the
// coarse levels (Y. Notay's K-cycle). Aggregates follow the strongest edges, so gaps and uneven
// weights need no special care.
#pragma once

#include "base/memory_counter.hpp"
#include "linalg/cholesky.hpp"

namespace unshear::linalg {

// Every edge is listed at both of its ends. Narrow types, because memory limits the speed.
struct Adjacency {
  Vector<std::uint32_t> starts{0};
  Vector<Node> neighbours;
  Vector<float> weights;

  Index size() const { return std::ssize(starts) - 1; }
};

class Multigrid {
 public:
  // A graph of up to `direct_size` nodes is factorised whole.
  Multigrid(Adjacency graph, Index direct_size);

  // Turns b into a solution. Each connected part keeps a free constant. `tolerance` is relative,
  // in the energy norm.
  void solve(double* x, double tolerance);

 private:
  struct Level {
    explicit Level(Adjacency adjacency);

    // Of the neighbours, those from `splits[i]` on come after node i.
    Adjacency graph;
    Vector<std::uint32_t> splits;
    Vector<double> inverse_degrees;
    // The aggregate of each node on the next level, if it has one.
    Vector<Node> parents;
    // The right-hand side, and two search directions with their products with L.
    Buffer<double> rhs, first, first_product, second, second_product;
  };

  // z = (about) L^-1 rhs, and product = L z.
  void cycle(size_t depth, double* z, double* product);
  // Leaves an estimate of L^-1 rhs in the level's `first`.
  void solve_coarse(size_t depth);
  void remove_part_means(double* b);

  Vector<Level> levels_;
  Cholesky coarsest_;
  Vector<Node> parts_;
  Vector<double> part_sizes_, part_sums_;
};

}  // namespace unshear::linalg
