// Lagrange interpolation through 8 samples.
#pragma once

#include "simd/level.hpp"

namespace unshear {

// The samples around position p are floor(p) - kBefore ... floor(p) - kBefore + kTaps - 1.
inline constexpr Index kTaps = 8, kBefore = 3;

// The weights for the fraction t of p. V is a number or a vector of them.
template <class V>
[[gnu::always_inline]] inline void lagrange_weights(V t, V (&weights)[kTaps]) {
  constexpr double kDenominators[] = {-5040, 720, -240, 144, -144, 240, -720, 5040};
  V before(1), after(1);
#pragma GCC unroll 8
  for (int k = 0; k < kTaps; ++k) {
    weights[k] = before * V(1 / kDenominators[k]);
    before *= t - V(k - kBefore);
  }
#pragma GCC unroll 8
  for (int k = kTaps - 1; k >= 0; --k) {
    weights[k] *= after;
    after *= t - V(k - kBefore);
  }
}

template <class T>
struct InterpolationKernels {
  // out = the weighted sum of kTaps rows. It runs on to a whole vector. It prefetches the
  // `target` of the result, and a row for the next batch.
  void (*blend_rows)(const T* first, Index stride, const T* weights, Index count, const T* target,
                     T* out);
  // In lane layout: sample n of `out` comes from the samples firsts[n] on, with its own weights.
  void (*blend_lanes)(const T* in, const Index* firsts, const T* weights, Index count, T* out);
  // out[n] = the row at data + offsets[n], at the position fractions[n] + shift. Both are below 1.
  // It reads `fractions` and writes `out` on to a whole vector.
  void (*along_rows)(const T* data, const Index* offsets, const T* fractions, T shift, Index count,
                     Index stride, T* out);
  // out[n] = column n of kTaps + 1 rows, at the position fractions[n] + shift from row kBefore.
  void (*down_columns)(const T* const* rows, const T* fractions, T shift, Index count, T* out);

  template <simd::Level>
  static InterpolationKernels at();
};

}  // namespace unshear
