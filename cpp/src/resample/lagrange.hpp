// Lagrange interpolation through 8 samples.
#pragma once

#include <span>

#include "simd/level.hpp"

namespace unshear {

// The samples around position p are floor(p) - kBefore ... floor(p) - kBefore + kTaps - 1.
inline constexpr Index kTaps = 8, kBefore = 3;

// The weights for the fraction t of p.
inline void lagrange_weights(double t, double (&weights)[kTaps]) {
  constexpr double kDenominators[] = {-5040, 720, -240, 144, -144, 240, -720, 5040};
  double before = 1, after = 1;
  for (int k = 0; k < kTaps; ++k) {
    weights[k] = before * (1 / kDenominators[k]);
    before *= t - double(k - kBefore);
  }
  for (int k = kTaps - 1; k >= 0; --k) {
    weights[k] *= after;
    after *= t - double(k - kBefore);
  }
}

// So many rows are interpolated along x together, and share the loads of their weights.
inline constexpr Index kRowsTogether = 4;

// Up to a vector of results from `to` on, whose stencils keep in step to within one sample. So they
// are kTaps + 1 whole vectors from `from` on, each times a vector of weights.
struct Piece {
  Index from, to;
};

template <class T>
struct InterpolationKernels {
  // out = the weighted sum of kTaps rows. It runs on to a whole vector. It prefetches the
  // `target` of the result, and a row for the next batch.
  void (*blend_rows)(const T* first, Index stride, const T* weights, Index count, const T* target,
                     T* out);
  // In lane layout: sample n of `out` comes from the samples firsts[n] on, with its own weights.
  void (*blend_lanes)(const T* in, const Index* firsts, const T* weights, Index count, T* out);
  // The pieces of kRowsTogether rows, in order. Nothing is written from `count` on.
  void (*blend_pieces)(View<const T> rows, std::span<const Piece> pieces, const T* weights,
                       Index count, T* const* out);
  // out[n] = the row at data + offsets[n], at the position fractions[n] + shift. Both are below 1.
  // It reads `fractions` on to a whole vector. A later call will read
  // further on by `ahead`.
  void (*along_rows)(const T* data, const Index* offsets, const T* fractions, T shift, Index count,
                     Index ahead, T* out);
  // out[n] = column n of kTaps + 1 rows, at the position fractions[n] + shift from row kBefore.
  // It prefetches the `next` target.
  void (*down_columns)(const T* const* rows, const T* fractions, T shift, Index count,
                       const T* next, T* out);

  template <simd::Level>
  static InterpolationKernels at();
};

}  // namespace unshear
