// The kernels of modal fits. Along a row, every term is a polynomial, and so is a short series of
// Chebyshev's. No term is ever evaluated at the pixels.
#pragma once

#include "simd/level.hpp"

namespace unshear::zernike {

// The terms are tabulated at this many places at once.
inline constexpr Index kPlaces = 8;
// One more than the highest degree.
inline constexpr Index kMostOrders = 1001;

// One step of q[k] = (gain * rho^2 + shift) * q[k - 1] - lag * q[k - 2], and the rows that get
// q[k] times the real and the imaginary part of (x + i y)^m, or -1.
struct RadialStep {
  double gain, shift, lag;
  Index cosine, sine;
};

// The steps of azimuthal degree m are steps[starts[m]] ... steps[starts[m + 1] - 1].
struct Recurrence {
  const RadialStep* steps;
  const Index* starts;
  Index degrees;
};

// Pixels of a row, over which the series' variable runs from -1 to 1. Either array may be null, for
// ones. A value without weight is not used.
struct ChordSamples {
  const double* values;
  const float* weights;
  Index count;
};

struct Kernels {
  // A row of `table` for each term: it gets the term at (xs[n], y), times `sign`, added.
  void (*tabulate)(const Recurrence& basis, const double* xs, double y, double sign, double* table);
  // With r = factor * values - series, and no series if that is null: returns the weighted sum of
  // r^2, and unless `moments` is null gives those of r T_k.
  double (*project)(const ChordSamples& chord, double factor, const double* series, Index orders,
                    double* moments);
  void (*evaluate)(const double* series, Index orders, Index count, double* out);

  template <simd::Level>
  static Kernels at();
};

}  // namespace unshear::zernike
