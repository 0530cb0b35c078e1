// A low polynomial that follows a wavefront. Without it, the slopes at the border would leak into
// every cosine. It is a linear function of the wavefront.
#pragma once

#include <array>

#include "linalg/cholesky.hpp"
#include "restore/noise/noise_rows.hpp"

namespace unshear {

template <class T>
class Trend {
 public:
  // For wavefronts that have their NaN where this one has.
  explicit Trend(View<const T> phi);

  void fit(View<const T> phi, double unit);
  // A row of that wavefront times its unit, less the trend. NaN becomes zero.
  void detrend(View<const T> phi, Index y, float* out) const;

 private:
  static constexpr int kPowers = kTrendDegree + 1;
  using Powers = std::array<double, kPowers>;

  // Positions run from -1 to 1.
  static Powers powers_at(Index n, Index count);

  NoiseKernels<T> kernels_ = simd::kernels<NoiseKernels<T>>();
  Vector<std::pair<Index, Index>> samples_;
  // The powers of x and y in each term.
  Vector<std::pair<int, int>> terms_;
  linalg::Cholesky factors_;
  Vector<double> coefficients_, work_;
  double unit_ = 1;
};

}  // namespace unshear
