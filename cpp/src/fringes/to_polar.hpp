// The vector kernel of demodulation.
#pragma once

#include <complex>

#include "simd/level.hpp"

namespace unshear {

struct FringeKernels {
  // scale * |z| and the argument of z, in radians.
  void (*to_polar)(const std::complex<double>* z, Index count, double scale, double* magnitudes,
                   double* angles);

  template <simd::Level>
  static FringeKernels at();
};

}  // namespace unshear
