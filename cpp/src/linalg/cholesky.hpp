// Factorisations by Eigen. Nothing else in the library talks to it.
#pragma once

#include <span>

#include "base/buffer.hpp"
#include "linalg/substitution.hpp"

namespace unshear::linalg {

// An element of a symmetric matrix, on either side of the diagonal. Repeated elements add up.
struct Entry {
  Node row, col;
  double value;
};

// P A P' = L D L' for a positive definite A. An unknown without entries is left as it is.
// Solving allocates nothing.
class Cholesky {
 public:
  Cholesky() = default;
  Cholesky(Index size, std::span<const Entry> entries);
  // One matrix for each vector lane of `level`, factorised on the union of their patterns.
  Cholesky(Index size, std::span<const Vector<Entry>> lanes, simd::Level level);

  Index size() const { return std::ssize(order_); }
  // About how many multiplications the factorisation took, for one matrix.
  double cost() const;
  // Whether the matrix really was.
  bool positive_definite() const {
    return std::all_of(inverse_diagonal_.data(),
                       inverse_diagonal_.data() + inverse_diagonal_.size(),
                       [](double d) { return d > 0; });
  }

  // Turns the right-hand side `x` into the solution. `work` is as large as `x`: size() numbers, or
  // as many aligned vectors.
  void solve(double* x, double* work) const;

 private:
  void factorise(Index size, std::span<const std::span<const Entry>> lanes);

  Vector<Node> order_, starts_, rows_;
  Buffer<double> values_, inverse_diagonal_;
  void (*substitute_)(const Factors<double>&, double*, double*) = substitute<double, double>;
};

// The eigenvalues of a small dense symmetric matrix, rising. Its rows become the eigenvectors.
Vector<double> diagonalise(Index size, double* matrix);

}  // namespace unshear::linalg
