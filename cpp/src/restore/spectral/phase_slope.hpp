// Finds the origins of a batch of lines in lane layout, from their spectra.
#pragma once

#include "simd/level.hpp"

namespace unshear::spectral {

template <class T>
struct Bin {
  Index slot;   // in the transform
  Index place;  // among the known bins, from 1. Lost bins have place 0.
  T delay;      // the phase, in cycles, that the transfer function has added
  T root[2];    // exp(-2 pi i k / length)
};

template <class T>
struct Spectrum {
  Index length, shear, known;
  // Whether the transform took the real samples as complex pairs.
  bool paired;
  const Bin<T>* bins;  // 0 ... length / 2
  const T* gaps;       // for each place, the bins since the known one before

  // The vectors that the kernels work in.
  Index work_size() const { return 2 * (known + 2); }
};

template <class T>
struct OriginKernels {
  void (*origin_shift)(const T* transform, const Spectrum<T>& spectrum, T* workspace, T* origins);
  // Returns false if rounding may have changed the sign of a harmonic.
  bool (*sure_origin_shift)(const T* transform, const Spectrum<T>& spectrum, T* workspace,
                            T* origins);

  template <simd::Level>
  static OriginKernels at();
};

}  // namespace unshear::spectral
