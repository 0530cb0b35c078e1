#include "sparse/cholesky.hpp"

#include <Eigen/SparseCholesky>
#include <stdexcept>

#include "unshear/info.hpp"

namespace unshear {
namespace sparse {

Cholesky::Cholesky(Index size, std::span<const Entry> entries) {
  if (size == 0) return;
  using Matrix = Eigen::SparseMatrix<double, Eigen::ColMajor, Node>;
  Matrix matrix(size, size);
  {
    std::vector<Eigen::Triplet<double, Node>> lower;
    lower.reserve(entries.size());
    for (const Entry& e : entries) {
      lower.emplace_back(std::max(e.row, e.col), std::min(e.row, e.col), e.value);
    }
    matrix.setFromTriplets(lower.begin(), lower.end());
  }
  const Eigen::SimplicialLDLT<Matrix> factors(matrix);
  if (factors.info() != Eigen::Success) throw std::runtime_error("a sparse system is singular");

  // Eigen's own solve allocates, so the factors are kept here.
  const Matrix& l = factors.matrixL().nestedExpression();
  starts_.assign(l.outerIndexPtr(), l.outerIndexPtr() + size + 1);
  rows_.assign(l.innerIndexPtr(), l.innerIndexPtr() + starts_.back());
  values_.assign(l.valuePtr(), l.valuePtr() + starts_.back());
  const auto& order = factors.permutationPinv().indices();
  order_.assign(order.begin(), order.end());
  const Eigen::VectorXd inverse = factors.vectorD().cwiseInverse();
  inverse_diagonal_.assign(inverse.begin(), inverse.end());
}

void Cholesky::solve(double* x, double* work) const {
  for (Index i = 0; i < size(); ++i) work[i] = x[order_[i]];
  for (Index i = 0; i < size(); ++i) {
    const double value = work[i];
    for (Index e = starts_[i]; e < starts_[i + 1]; ++e) work[rows_[e]] -= values_[e] * value;
  }
  for (Index i = size() - 1; i >= 0; --i) {
    double value = work[i] * inverse_diagonal_[i];
    for (Index e = starts_[i + 1] - 1; e >= starts_[i]; --e) value -= values_[e] * work[rows_[e]];
    x[order_[i]] = work[i] = value;
  }
}

}  // namespace sparse

std::string eigen_version() {
  return std::to_string(EIGEN_WORLD_VERSION) + "." + std::to_string(EIGEN_MAJOR_VERSION) + "." +
         std::to_string(EIGEN_MINOR_VERSION);
}

}  // namespace unshear
