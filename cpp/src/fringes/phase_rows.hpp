// The kernels that turn sidebands into phases, and judge them. Rows are those of a Bordered.
#pragma once

#include <cstdint>

#include "simd/level.hpp"

namespace unshear {

template <class T>
struct PhaseKernels {
  struct Range {
    T least, most, sum;
  };
  // In power: what a lit sample exceeds on its own, in the mean of 3 x 3, and relative to the most
  // within two samples.
  struct Thresholds {
    T own, mean, of_nearby;
  };

  // phase = arg(z) - reference, within half a turn. power = |z|^2, or if it is to `keep_least`,
  // the lesser of that and what it held.
  Range (*to_phase)(const T* real, const T* imaginary, const T* reference, Index count,
                    bool keep_least, T* phase, T* power);
  // `work` holds two rows.
  void (*find_lit)(const T* power, Index stride, Index count, Thresholds thresholds, T* work,
                   std::uint8_t* lit);
  // The worst that the flags and the reference's grades tell. Returns how many are good.
  Index (*grade)(const std::uint8_t* lit, const std::uint8_t* in_beam, const std::uint8_t* absent,
                 const std::uint8_t* reference, Index count, std::uint8_t* grades);
  // NaN where a grade is `least` or more.
  void (*blank)(const std::uint8_t* grades, Index count, std::uint8_t least, T* phase);
  // The largest wrapped step to the right or to the row `below`, without NaN.
  T (*steepest)(const T* phase, const T* below, Index count);
  // weights = min(sqrt(power / knee), limits), or `rest` where a grade is not zero, and zero where
  // a sample is not known. Returns their sum.
  T (*weigh)(const T* power, const T* limits, const std::uint8_t* grades, const std::uint8_t* known,
             Index count, T knee, T rest, T* weights);
  // For Demodulator: scale * |z|, and arg(z) - reference within half a turn.
  void (*to_maps)(const T* real, const T* imaginary, const T* reference, Index count, double scale,
                  double* amplitude, double* phase);

  template <simd::Level>
  static PhaseKernels at();
};

}  // namespace unshear
