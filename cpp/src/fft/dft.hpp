// Discrete Fourier transforms of a batch of lines in lane layout (see simd/lanes.hpp).
//
// In vector lanes, the lines go through the same butterflies together, with no shuffles and no
// allocation. For FFTW they are first transposed to contiguous lines, and then back.
#pragma once

#include <complex>
#include <memory>

#include "base/buffer.hpp"
#include "base/memory_counter.hpp"
#include "fft/butterflies.hpp"
#include "fft/fftw.hpp"
#include "simd/lanes.hpp"

namespace unshear::fft {

// What takes the transforms of a Dft. `automatic` is not a choice.
struct Backend {
  Fft library = Fft::lanes;
  Effort effort = Effort::estimate;
  // The most lanes that a batch will use.
  Index lines = simd::kMostLanes;
};

// Times both on full batches of this length.
template <class T>
Fft faster_library(Index length, Effort effort);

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
  Dft(Index length, simd::Level level, Backend backend = {});

  // The number of T that `out` must hold.
  Index out_size() const { return out_size_; }
  // Bin k of the result is complex sample slots()[k] of `out`.
  const Index* slots() const { return slots_.data(); }

  // `in` may be `out`.
  void forward(const T* in, T* out) const;

 private:
  // Those that take `factor` out of `length`.
  Vector<Pass<T>> plan_passes(Index length, Index factor);
  void keep_spectrum(const Buffer<std::complex<double>>& kernel, const Vector<Pass<T>>& passes,
                     bool conjugate);
  void plan_prime(Index prime);
  void plan_convolution();
  // Between the contiguous lines of FFTW, in numbers of T.
  Index line_pitch() const { return (ceil_div(2 * length_, kCacheLine) | 1) * kCacheLine; }
  void forward_by_fftw(const T* in, T* out) const;
  void forward_by_prime(const T* in, T* out) const;
  void forward_by_convolution(const T* in, T* out) const;

  Index length_, lanes_, lines_, out_size_;
  simd::LaneKernels<T> transposes_;
  Kernels<T> kernels_;
  Vector<Index> slots_, powers_;
  std::unique_ptr<FftwPlan<T>> fftw_;
  Vector<Pass<T>> passes_, prime_passes_;
  Vector<Vector<std::complex<T>>> tables_;
  Vector<std::complex<T>> chirp_, kernel_spectrum_;
};

}  // namespace unshear::fft
