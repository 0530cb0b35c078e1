// The terms along a stretch of a row, as Chebyshev series. On the stretch itself those are as well
// conditioned as the terms, whatever their degree.
#pragma once

#include "linalg/products.hpp"
#include "model/samples.hpp"
#include "zernike/basis.hpp"

namespace unshear::zernike {

inline constexpr int kHighestLegendre = 44;

class RowSeries {
 public:
  RowSeries(const FitSettings& settings, const Pupil& pupil);

  // A table has a row for each order, and a column for each term, with spare ones of zeros.
  Index orders() const { return orders_; }
  Index columns() const { return round_up(std::ssize(terms_), linalg::kProductColumns); }

  // The terms on `count` pixels from (x, y) on, or with a shear their exact differences.
  void tabulate(Index x, Index y, Index count, const Ends& ends, View<double> table) const;

 private:
  void add_legendre(const double* xs, double y, double sign, double* values) const;

  Kernels kernels_ = simd::kernels<Kernels>();
  linalg::ProductKernels products_ = simd::kernels<linalg::ProductKernels>();
  Vector<Term> terms_;
  bool legendre_;
  Pupil pupil_;
  Basis basis_;
  Index orders_;
  // Chebyshev's nodes, and the cosine transform from the values there to the series.
  Vector<double> nodes_, transform_;
};

}  // namespace unshear::zernike
