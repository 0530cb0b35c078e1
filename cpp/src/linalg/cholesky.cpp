#include "linalg/cholesky.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/SparseCholesky>
#include <stdexcept>

#include "linalg/products.hpp"
#include "unshear/info.hpp"

namespace unshear {
namespace linalg {

namespace {

using Matrix = Eigen::SparseMatrix<double, Eigen::ColMajor, Node>;

// The lower triangle, with a place for every entry and for the whole diagonal.
Matrix pattern(Index size, std::span<const std::span<const Entry>> lanes) {
  Vector<Eigen::Triplet<double, Node>> places;
  for (Node i = 0; i < size; ++i) places.emplace_back(i, i, 0.0);
  for (const std::span<const Entry> entries : lanes) {
    for (const Entry& e : entries) {
      if (e.row != e.col) places.emplace_back(std::max(e.row, e.col), std::min(e.row, e.col), 0.0);
    }
  }
  Matrix matrix(size, size);
  matrix.setFromTriplets(places.begin(), places.end());
  return matrix;
}

void assign(Matrix& matrix, std::span<const Entry> entries) {
  matrix.coeffs().setZero();
  for (const Entry& e : entries) {
    matrix.coeffRef(std::max(e.row, e.col), std::min(e.row, e.col)) += e.value;
  }
  for (Index i = 0; i < matrix.cols(); ++i) {
    double& diagonal = matrix.valuePtr()[matrix.outerIndexPtr()[i]];
    if (diagonal == 0) diagonal = 1;
  }
}

}  // namespace

Cholesky::Cholesky(Index size, std::span<const Entry> entries) { factorise(size, {&entries, 1}); }

Cholesky::Cholesky(Index size, std::span<const Vector<Entry>> lanes, simd::Level level)
    : substitute_(simd::kernels<Kernels>(level).substitute) {
  factorise(size, Vector<std::span<const Entry>>(lanes.begin(), lanes.end()));
}

// Eigen's own solve allocates, and takes one matrix at a time, so the factors are copied out.
void Cholesky::factorise(Index size, std::span<const std::span<const Entry>> lanes) {
  if (size == 0) return;
  const Index width = std::ssize(lanes);
  Matrix matrix = pattern(size, lanes);
  Eigen::SimplicialLDLT<Matrix> factors;
  factors.analyzePattern(matrix);
  for (Index lane = 0; lane < width; ++lane) {
    assign(matrix, lanes[lane]);
    factors.factorize(matrix);
    if (factors.info() != Eigen::Success) throw std::runtime_error("a sparse system is singular");
    const Matrix& l = factors.matrixL().nestedExpression();
    if (lane == 0) {
      starts_.assign(l.outerIndexPtr(), l.outerIndexPtr() + size + 1);
      rows_.assign(l.innerIndexPtr(), l.innerIndexPtr() + starts_.back());
      const auto& order = factors.permutationPinv().indices();
      order_.assign(order.begin(), order.end());
      values_ = Buffer<double>(starts_.back() * width);
      inverse_diagonal_ = Buffer<double>(size * width);
    }
    for (Index e = 0; e < starts_.back(); ++e) values_[e * width + lane] = l.valuePtr()[e];
    const Eigen::VectorXd diagonal = factors.vectorD();
    for (Index i = 0; i < size; ++i) inverse_diagonal_[i * width + lane] = 1 / diagonal[i];
  }
}

double Cholesky::cost() const {
  double total = 0;
  for (Index i = 0; i < size(); ++i) total += std::pow(starts_[i + 1] - starts_[i], 2) / 2;
  return total;
}

void Cholesky::solve(double* x, double* work) const {
  substitute_({size(), order_.data(), starts_.data(), rows_.data(), values_.data(),
               inverse_diagonal_.data()},
              x, work);
}

Vector<double> diagonalise(Index size, double* matrix) {
  Eigen::Map<Eigen::MatrixXd> map(matrix, size, size);
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(map);
  map = solver.eigenvectors();
  return {solver.eigenvalues().begin(), solver.eigenvalues().end()};
}

bool factorise_tiled(Index tiles, const double* matrix, double* factor) {
  constexpr Index kSide = kTileSide;
  const Eigen::LLT<Eigen::MatrixXd> factors(
      Eigen::Map<const Eigen::MatrixXd>(matrix, tiles * kSide, tiles * kSide));
  if (factors.info() != Eigen::Success) return false;
  for (Index top = 0; top < tiles * kSide; top += kSide) {
    const auto element = [&](Index row, Index col) { return factors.matrixLLT()(top + row, col); };
    for (Index left = 0; left < top; left += kSide)
      each_pixel({0, 0, kSide, kSide},
                 [&](Index col, Index row) { *factor++ = element(row, left + col); });
    each_pixel({0, 0, kSide, kSide}, [&](Index col, Index row) {
      double rest = row == col;
      for (Index k = col; k < row; ++k) rest -= element(row, top + k) * factor[k * kSide + col];
      factor[row * kSide + col] = rest / element(row, top + row);
    });
    factor += kSide * kSide;
  }
  return true;
}

Vector<double> NormalEquations::solve_for(const double* right, Index count) const {
  Eigen::MatrixXd matrix = Eigen::Map<const Eigen::MatrixXd>(matrix_.data(), size_, size_)
                               .topLeftCorner(count, count)
                               .transpose();
  matrix.diagonal() *= 1 + 1e-14;
  const Eigen::VectorXd found =
      matrix.ldlt().solve(Eigen::Map<const Eigen::VectorXd>(right, count));
  Vector<double> all(size_);
  if (found.allFinite()) std::copy_n(found.data(), count, all.begin());
  return all;
}

double NormalEquations::variance(Index unknown, Index count) const {
  Vector<double> unit(size_);
  unit[unknown] = 1;
  return solve_for(unit.data(), count ? count : size_)[unknown];
}

Vector<double> NormalEquations::losses(std::span<const double> x) const {
  Eigen::MatrixXd matrix =
      Eigen::Map<const Eigen::MatrixXd>(matrix_.data(), size_, size_).transpose();
  matrix.diagonal() *= 1 + 1e-12;
  const Eigen::LLT<Eigen::MatrixXd> factors(matrix);
  Vector<double> sums(size_ + 1);
  if (factors.info() != Eigen::Success) return sums;
  // The solution's components along the unknowns, each made orthogonal to those before it.
  const Eigen::VectorXd parts =
      factors.matrixU() * Eigen::Map<const Eigen::VectorXd>(x.data(), size_) +
      factors.matrixL().solve(Eigen::Map<const Eigen::VectorXd>(right_.data(), size_));
  for (Index n = size_ - 1; n >= 0; --n) sums[n] = sums[n + 1] + parts[n] * parts[n];
  return sums;
}

void NormalEquations::fix_from(Index first, std::span<const double> x) {
  for (Index row = first; row < size_; ++row) {
    for (Index col = 0; col < first; ++col) right_[col] += matrix(row, col) * x[row];
  }
}

}  // namespace linalg

std::string eigen_version() {
#ifdef EIGEN_VERSION_STRING
  return EIGEN_VERSION_STRING;
#else
  return std::to_string(EIGEN_WORLD_VERSION) + "." + std::to_string(EIGEN_MAJOR_VERSION) + "." +
         std::to_string(EIGEN_MINOR_VERSION);
#endif
}

}  // namespace unshear
