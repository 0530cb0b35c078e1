// The origin shift of a batch of lines. An origin is a fraction of the length.
#pragma once

#include "fft/dft.hpp"
#include "restore/spectral/phase_slope.hpp"

namespace unshear::spectral {

// Where the bins of a real line lie, and the steps between those that are known.
template <class T>
class SpectrumTables {
 public:
  // Of the lines themselves: bins 0 ... length / 2, in order.
  SpectrumTables(Index length, Index shear);
  // Of their differences, as `dft` leaves them. It takes an even length as half as many pairs.
  SpectrumTables(Index length, Index shear, const fft::Dft<T>& dft);

  Spectrum<T> view() const;

 private:
  Index length_, shear_;
  bool paired_ = false;
  Vector<Bin<T>> bins_;
  Vector<T> gaps_;
};

template <class T>
class Origins {
 public:
  Origins(Index length, Index shear, simd::Level level, fft::Backend backend);

  Index work_size() const { return steps_size_ + dft_.out_size(); }

  // `differences` holds line[n] - line[n - shear], around the end of the line and of either sign.
  // It may be `work`.
  void find(const T* differences, T* work, T* origins) const;
  // The same, unless rounding may have changed the sign of a harmonic: then it returns false.
  bool find_surely(const T* differences, T* work, T* origins) const;

 private:
  void transform(const T* differences, T* out) const;

  Index length_;
  OriginKernels<T> kernels_;
  fft::Kernels<T> fft_kernels_;
  fft::Dft<T> dft_;
  SpectrumTables<T> tables_;
  Index steps_size_;
};

}  // namespace unshear::spectral
