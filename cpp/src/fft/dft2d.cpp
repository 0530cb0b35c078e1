#include "fft/dft2d.hpp"

namespace unshear::fft {

Dft2d::Dft2d(Index cols, Index rows)
    : cols_(cols),
      rows_(rows),
      down_(rows, level_),
      across_(cols, level_),
      batch_(std::max(down_.out_size(), across_.out_size())),
      transposed_(rows * cols) {}

void Dft2d::forward(const Complex* in, Complex* out) {
  transform(down_, rows_, cols_, in, transposed_.data());
  transform(across_, cols_, rows_, transposed_.data(), out);
}

void Dft2d::transform(const Dft<double>& dft, Index rows, Index cols, const Complex* in,
                      Complex* out) {
  const Index lanes = simd::lanes<double>(level_);
  double* batch = batch_.data();
  for (Index first = 0; first < cols; first += lanes) {
    const Index used = std::min(lanes, cols - first);
    if (used < lanes) std::fill_n(batch, 2 * rows * lanes, 0.0);
    for (Index n = 0; n < rows; ++n) {
      for (Index l = 0; l < used; ++l) {
        batch[2 * n * lanes + l] = in[n * cols + first + l].real();
        batch[(2 * n + 1) * lanes + l] = in[n * cols + first + l].imag();
      }
    }
    dft.forward(batch, batch);
    for (Index k = 0; k < rows; ++k) {
      const double* bin = batch + 2 * dft.slots()[k] * lanes;
      for (Index l = 0; l < used; ++l) out[(first + l) * rows + k] = {bin[l], bin[lanes + l]};
    }
  }
}

}  // namespace unshear::fft
