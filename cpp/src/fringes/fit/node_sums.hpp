// The kernels of a fringe fit. Their arrays are the data of Planes.
#pragma once

#include "simd/level.hpp"

namespace unshear::fit {

// The fringes' profile is h = cos(phase) + the sum of harmonics[k] cos((k + 2) phase).
inline constexpr int kHarmonics = 4;

// Over the cells I of a node, with g the derivative of h.
enum Sum { kCount, kH, kG, kHH, kHG, kGG, kI, kIH, kIG, kII, kSums };

struct NodeKernels {
  // Adds one cell to each node, unless it is NaN. Its phase is that of the node, plus dx and dy
  // times the slopes.
  void (*add_cells)(const float* cells, const float* phase, const float* const (&slopes)[2],
                    float dx, float dy, const float (&harmonics)[kHarmonics], Index size,
                    float* const (&sums)[kSums]);
  // A recursive filter down the columns, whose result it writes transposed.
  void (*blur_columns)(float* plane, Index rows, Index cols, float decay, const float (&tail)[3][3],
                       float* transposed);
  // The sums of I - a - b h in place of those of I, against terms that are times `scale`, and all
  // of them times `weights`.
  void (*weigh_residual)(float* const (&sums)[kSums], const float* a, const float* b,
                         const float* scale, const float* weights, Index size,
                         float* const (&out)[kSums]);
  // Solves for I = a + b h + q g, or without `q` for a and b alone, and adds them, times `scale`,
  // to a and b. `explained` is the share of the variance that the fringes take.
  void (*solve)(float* const (&sums)[kSums], Index size, const float* scale, float* a, float* b,
                float* q, float* explained);

  template <simd::Level>
  static NodeKernels at();
};

}  // namespace unshear::fit
