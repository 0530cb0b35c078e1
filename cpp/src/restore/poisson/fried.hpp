// Least squares for Fried's slopes on a full rectangle of cells. Along the rows, the DCT-I of the
// cells' corners leaves one tridiagonal system down the columns for each mode.
#pragma once

#include "fft/dft.hpp"
#include "restore/solver.hpp"

namespace unshear {

template <class T>
class FriedSolver final : public Solver<T> {
 public:
  // A smaller rectangle has no room for the differences that choose its waffle.
  static constexpr Index kLeastSide = 16;

  explicit FriedSolver(const Box& cells);

  std::string route() const override { return "least squares: cosine transform"; }
  // The maps are the slopes themselves.
  Report solve(std::span<const View<const T>> slopes, View<T> out, Estimate) override;

 private:
  void find_sources(View<const T> gx, View<const T> gy, Index y, double* row) const;
  // The DCT-I of two vectors of rows, in place.
  void transform(Index top) const;
  void eliminate(Index y) const;

  Box cells_, corners_;
  simd::LaneKernels<double> transposes_ = simd::kernels<simd::LaneKernels<double>>();
  fft::Kernels<double> kernels_ = simd::kernels<fft::Kernels<double>>();
  fft::Dft<double> dft_;
  Bordered<double> field_;
  Image<double> pivots_, lines_;
  Buffer<double> batch_, below_;
  // For each mode, the coupling between rows. For each axis, the taper times the waffle's sign, and
  // the fourth difference of that.
  Vector<double> couplings_, tapers_[2], differences_[2];
};

}  // namespace unshear
