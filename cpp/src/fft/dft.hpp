// Discrete Fourier transforms of a batch of lines in lane layout (see simd/lanes.hpp).
//
// FFTW transforms one line at a time, which is the faster way for a few lines. A batch that fills
// the lanes goes through the same butterflies together, with no shuffles and no allocation.
#pragma once

#include <complex>
#include <memory>

#include "base/memory_counter.hpp"
#include "fft/butterflies.hpp"
#include "fft/fftw.hpp"

namespace unshear::fft {

// Up to this many lines go to FFTW.
inline constexpr Index kFewLines = 2;

// The length of at least `least` that transforms fastest.
Index fast_length(Index least);

// exp(-2 pi i turn / length)
std::complex<double> root_of_unity(Index turn, Index length);

// A table as the kernels take it.
template <class T>
const T* pairs(const Vector<std::complex<T>>& table) {
  return reinterpret_cast<const T*>(table.data());
}

template <class T>
class Dft {
 public:
  // `lines` is the most lanes that a batch will use.
  Dft(Index length, simd::Level level, Index lines);

  // The number of T that `out` must hold.
  Index out_size() const { return out_size_; }
  // Bin k of the result is complex sample slots()[k] of `out`.
  const Index* slots() const { return slots_.data(); }

  // `in` may be `out`.
  void forward(const T* in, T* out) const;

 private:
  void plan_passes(Index length);
  void plan_convolution();
  void forward_by_fftw(const T* in, T* out) const;
  void forward_by_convolution(const T* in, T* out) const;

  Index length_, lanes_, lines_, out_size_;
  Kernels<T> kernels_;
  Vector<Index> slots_;
  std::unique_ptr<FftwPlan<T>> fftw_;
  Vector<Pass<T>> passes_;
  Vector<Vector<std::complex<T>>> tables_;
  Vector<std::complex<T>> chirp_, chirp_spectrum_;
};

}  // namespace unshear::fft
