// The kernels of a beam's figures. Rows are padded with zero weights to whole vectors.
#pragma once

#include "simd/level.hpp"

namespace unshear::metrics {

// Pixel n lies at x = first + n * step.
struct ApertureRow {
  const double *height, *weight;
  Index count;
  double first, step;
};

struct ApertureKernels {
  // The sums of weight * x^k for k < 5, and then of weight * height * x^k for k < 3.
  void (*moments)(const ApertureRow& row, double* sums);
  // out = the heights less a parabola in x. Returns the weighted sum of its squares.
  double (*subtract)(const ApertureRow& row, const double* parabola, double* out);
  // weight * exp(2 pi i height * cycles), and the sums of both its parts.
  void (*field)(const ApertureRow& row, double cycles, double* real, double* imaginary,
                double* sums);

  template <simd::Level>
  static ApertureKernels at();
};

}  // namespace unshear::metrics
