// The kernel of Sidebands: a separable filter that is evaluated only at the samples of a coarse
// grid. Down the columns its taps carry the carrier. The rows of a band then share the vector
// lanes.
#pragma once

#include "simd/level.hpp"

namespace unshear {

template <class T>
struct Decimation {
  View<const T> pixels;
  // Sample (i, j) of the grid lies at pixel (x + i * step, y + j * step).
  Box grid;
  Index step;
  // How far the taps go along each axis.
  Box reach;
  // From the middle tap on. `across` is the low-pass filter. `down` has kChannels for each tap: the
  // filter times cos and -sin of each carrier, and the filter itself.
  const T *across, *down;
  // exp(-2 pi i c.r) for both carriers: at each column of pixels, and at each row of the grid.
  const T *column_phasors, *row_phasors;
  // The real and imaginary part of each sideband, and the level. They share their stride.
  T* planes[5];
  Index plane_stride;

  static constexpr Index kChannels = 5;
};

template <class T>
struct DecimationKernels {
  // As many rows of the grid as there are lanes, from `top` on. The planes have room for them.
  // By the number of carriers less one, and by whether the level is wanted.
  void (*filter[2][2])(const Decimation<T>& job, Index top, T* work);

  template <simd::Level>
  static DecimationKernels at();
};

}  // namespace unshear
