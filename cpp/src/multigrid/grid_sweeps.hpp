// The row kernels of GridMultigrid. A row has its even columns first and its odd ones `half`
// further on, so that either colour of a checkerboard fills whole vectors. Each kernel takes
// `count` pairs of columns from offset `at`, in whole vectors.
#pragma once

#include "simd/level.hpp"

namespace unshear {

// The maps of one level. They share their stride, and have zeros around them.
template <class T>
struct GridLevel {
  // The weights of the edges to the right and downward, and 1 / their sum at each sample.
  T *right, *down, *inverse;
  // The right-hand side, and the iterate. The red samples of row y are those with its parity.
  T *source, *iterate;
  Index stride, half;
};

template <class T>
struct GridKernels {
  using Level = GridLevel<T>;

  // From a plain row to its two halves, and back.
  void (*unzip)(const T* row, Index count, Index half, T* out);
  void (*zip)(const T* halves, Index count, Index half, T* out);
  void (*invert)(const Level& level, Index at, Index count);
  // Half a Gauss-Seidel sweep, on the columns of one parity: from zero, or from the iterate.
  void (*start)(const Level& level, Index at, Index count, bool odd);
  void (*relax)(const Level& level, Index at, Index count, bool odd);
  // The product of iterate and source.
  T (*energy)(const Level& level, Index at, Index count);
  // For an even row and the next one: the residual of each block of 2 x 2, as a plain row.
  void (*restrict_residual)(const Level& level, Index at, Index count, T* out);
  void (*add)(const T* row, Index count, T* to);
  // The steps of conjugate gradients: p = iterate + beta p; q = L p, returning p.q; and x += alpha
  // p, source -= alpha q.
  void (*turn)(const Level& level, Index at, Index count, T beta, T* p);
  T (*multiply)(const Level& level, Index at, Index count, const T* p, T* q);
  void (*advance)(const Level& level, Index at, Index count, T alpha, const T* p, const T* q, T* x);

  template <simd::Level>
  static GridKernels at();
};

// Between a solution in double, and its corrections in float. These take any count.
struct RefinementKernels {
  double (*peak)(const double* row, Index count);
  // out = scale * (b - L x)
  void (*residual)(const double* b, const double* x, Index x_stride, const float* right,
                   const float* down, Index stride, Index count, double scale, float* out);
  // x += factor * correction
  void (*add)(const float* correction, double factor, Index count, double* x);

  template <simd::Level>
  static RefinementKernels at();
};

}  // namespace unshear
