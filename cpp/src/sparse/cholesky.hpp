// Sparse factorisation by Eigen. Nothing else in the library talks to it.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "unshear/view.hpp"

namespace unshear::sparse {

using Node = std::int32_t;

// An element of a symmetric matrix, on either side of the diagonal. Repeated elements add up.
struct Entry {
  Node row, col;
  double value;
};

// P A P' = L D L' for a positive definite A. Solving allocates nothing.
class Cholesky {
 public:
  Cholesky() = default;
  Cholesky(Index size, std::span<const Entry> entries);

  Index size() const { return std::ssize(order_); }

  // Turns the right-hand side `x` into the solution. `work` holds size() numbers.
  void solve(double* x, double* work) const;

 private:
  std::vector<Node> order_, rows_;
  std::vector<Index> starts_;
  std::vector<double> values_, inverse_diagonal_;
};

}  // namespace unshear::sparse
