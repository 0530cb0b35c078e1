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

// Writes the factor of a dense matrix of whole tiles, as ProductKernels::solve_tiled takes it. Only
// the elements from the diagonal on are read. Returns false unless it is positive definite.
bool factorise_tiled(Index tiles, const double* matrix, double* factor);

// The normal equations of a small dense least-squares problem.
class NormalEquations {
 public:
  explicit NormalEquations(Index size) : size_(size), matrix_(size * size), right_(size) {}

  // One more equation: terms . x = value.
  void add(const double* terms, double value, double weight = 1) {
    for (Index a = 0; a < size_; ++a) {
      const double term = weight * terms[a];
      right_[a] += term * value;
      for (Index b = 0; b <= a; ++b) matrix_[a * size_ + b] += term * terms[b];
    }
  }
  // Only the lower triangle counts.
  double& matrix(Index row, Index col) { return matrix_[row * size_ + col]; }
  double& right(Index row) { return right_[row]; }

  // For the first `count` unknowns, with the others at zero. What is undetermined stays finite.
  Vector<double> solve(Index count) const { return solve_for(right_.data(), count); }
  Vector<double> solve() const { return solve(size_); }
  // One element of the inverse's diagonal, with the first `count` unknowns or all.
  double variance(Index unknown, Index count = 0) const;

  // For equations of the change of x. Element n is what the sum of squares loses if x is zero from
  // n on.
  Vector<double> losses(std::span<const double> x) const;
  // Takes the change that sets x to zero from `first` on into the other equations.
  void fix_from(Index first, std::span<const double> x);

 private:
  Vector<double> solve_for(const double* right, Index count) const;

  Index size_;
  Vector<double> matrix_, right_;
};

}  // namespace unshear::linalg
