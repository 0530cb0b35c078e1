// The kernels that make a cosine transform of a DFT (Makhoul). Two vectors of real lines go through
// it at once, as its real and imaginary part. Their samples are `stride` apart.
#pragma once

#include "simd/level.hpp"

namespace unshear::fft {

struct CosineKernels {
  // Before and after the DFT of a forward transform. `table` has a complex factor for each bin.
  void (*fold)(const float* lines, Index stride, Index count, float* batch);
  void (*twiddle)(const float* batch, const Index* slots, const float* table, Index count,
                  float* lines, Index stride);
  // The same for a backward one.
  void (*untwiddle)(const float* lines, Index stride, const float* table, Index count,
                    float* batch);
  void (*unfold)(const float* batch, const Index* slots, Index count, float* lines, Index stride);
  // Two vectors of rows, to such lines and back. They run on to a whole vector.
  void (*transpose_rows)(View<float> rows, float* lines, bool back);

  template <simd::Level>
  static CosineKernels at();
};

}  // namespace unshear::fft
