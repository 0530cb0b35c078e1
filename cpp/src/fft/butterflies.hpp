// The vector kernels of Fourier transforms in lane layout. A complex sample is two vectors, the
// real parts and then the imaginary parts. Tables hold (re, im) pairs.
#pragma once

#include "restore/tuning.hpp"
#include "simd/level.hpp"

namespace unshear::fft {

// One Cooley-Tukey pass, over blocks of radix * span samples.
template <class T>
struct Pass {
  Index radix, span;
  const T* roots;     // the radix-th roots of unity
  const T* twiddles;  // radix - 1 for each position in the span
};

template <class T>
struct Kernels {
  // The DFT, from natural order to digit-reversed order. `in` may be `out`.
  void (*scramble)(const Pass<T>* passes, Index count, const T* in, T* out);
  // The DFT, from digit-reversed order to natural order.
  void (*unscramble)(const Pass<T>* passes, Index count, T* data);
  // out = in * table, or conj(in) * table.
  void (*multiply)(const T* in, const T* table, Index count, bool conjugate, T* out);
  // out[n] = in[places[n]]
  void (*permute)(const T* in, const Index* places, Index count, T* out);
  // Real samples as complex ones. `in` may be `out`.
  void (*widen)(const T* in, Index count, T* out);

  // One vector of columns from a real and an imaginary plane; and their bins back, as rows. That
  // writes on to a whole vector.
  void (*from_planes)(const T* real, const T* imaginary, Index stride, Index count, T* out);
  void (*to_planes)(const T* in, const Index* slots, Index count, T* real, T* imaginary,
                    Index stride);

  template <simd::Level>
  static Kernels at();
};

}  // namespace unshear::fft
