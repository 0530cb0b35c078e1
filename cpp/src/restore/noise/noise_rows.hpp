// The row kernels that measure noise and filter it. Rows of floats have room for a whole vector.
#pragma once

#include <cmath>
#include <cstdint>

#include "simd/level.hpp"

namespace unshear {

// Noise is measured in blocks of this many pixels a side.
inline constexpr Index kNoiseBlock = 16;
inline constexpr int kTrendDegree = 6;

struct BlockSums {
  float sum = 0, magnitude = 0, power = 0, peak = 0;
};

// One ring of frequencies, in units of its noise on the maps.
struct RingFilter {
  // Of the wavefront: the power of a bin. Of the maps: the least power of a weak bin.
  float signal = 0, weak_signal = 0;
  // A bin this many times above what is expected passes on its own merit.
  float outstanding = INFINITY;
};

// Sums over the bins of a ring, and over those that the shears pass weakly.
struct RingSums {
  double all = 0, weak = 0;
};

// A bin is weak if the shears pass less than this of its power.
inline constexpr float kWeakTransfer = 0.1F;

struct TransferSums {
  double transfer, inverse, weak;
};

template <class T>
struct NoiseKernels {
  // out = unit * sqrt(weight) * (sign * map - heads + tails), and 0 where a sample is not valid.
  // `valid` and `weights` may be null.
  void (*residual)(const T* map, const T* heads, const T* tails, const std::uint8_t* valid,
                   const float* weights, Index count, T sign, double unit, float* out);
  // For each block of kNoiseBlock rows.
  void (*sum_blocks)(View<const float> rows, BlockSums* out);

  // out = unit * row less a polynomial in (first + step * x), and 0 for NaN.
  void (*detrend)(const T* row, Index count, double unit, const double* coefficients, double first,
                  double step, float* out);
  // out += factor * table
  void (*add_scaled)(const float* table, float factor, Index count, float* out);
  TransferSums (*sum_transfer)(const float* transfer, Index count);
  // Of bins^2 * transfer.
  RingSums (*sum_ring)(const float* bins, const float* transfer, Index count);
  // Each bin becomes the part of it that is noise. Returns the sum of the gains over the transfer.
  double (*split_ring)(float* bins, const float* transfer, Index count, float noise,
                       RingFilter filter);
  // What is left to remove from the middle one of three rows, once that is spared whose mean square
  // over 3 x 3 pixels is above `limits`. Returns its sum where `known` is not NaN.
  double (*spare)(const float* row, Index stride, const float* limits, const T* known, Index count,
                  float* work, float* out);
  // row -= removed * scale, and row += constant
  void (*subtract)(const float* removed, Index count, double scale, T* row);
  void (*add)(T constant, Index count, T* row);

  template <simd::Level>
  static NoiseKernels at();
};

}  // namespace unshear
