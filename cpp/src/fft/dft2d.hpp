// The DFT of a small 2-D array. Unlike FFTW's, it never allocates.
#pragma once

#include "base/buffer.hpp"
#include "fft/dft.hpp"

namespace unshear::fft {

class Dft2d {
 public:
  using Complex = std::complex<double>;

  Dft2d(Index cols, Index rows);
  // Both arrays are contiguous.
  void forward(const Complex* in, Complex* out);

 private:
  // Transforms the columns of `in`, and writes them as the rows of `out`.
  void transform(const Dft<double>& dft, Index rows, Index cols, const Complex* in, Complex* out);

  Index cols_, rows_;
  simd::Level level_ = simd::active_level();
  Dft<double> down_, across_;
  Buffer<double> batch_;
  Buffer<Complex> transposed_;
};

}  // namespace unshear::fft
