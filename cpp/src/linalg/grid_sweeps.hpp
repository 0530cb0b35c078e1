// The row kernels of GridMultigrid. Each takes `count` samples from offset `at`, in whole vectors.
#pragma once

#include "simd/level.hpp"

namespace unshear {

// The maps of one level. They share their stride, and have zeros around them.
template <class T>
struct GridLevel {
  // The weights of the edges to the right and downward, and 1 / their sum at each sample.
  T *right, *down, *inverse;
  // The right-hand side, and the iterate. Of a checkerboard, the red samples of the iterate are
  // those of `red` and the black ones those of `black`. The rest of each is not used.
  T *source, *red, *black;
  Index stride;
};

template <class T>
struct GridKernels {
  using Level = GridLevel<T>;

  void (*invert)(const Level& level, Index at, Index count);
  // The first half of a Gauss-Seidel sweep from zero, and the second half of any.
  void (*start_red)(const Level& level, Index at, Index count);
  void (*relax_black)(const Level& level, Index at, Index count);
  // The last half sweep, which gathers both colours in `red`. Returns its product with the source.
  T (*finish)(const Level& level, Index at, Index count, bool odd_row);
  // The residuals of an even row and the next one, summed in blocks of 2 x 2. `work` holds a row.
  void (*restrict_residual)(const Level& level, Index at, Index count, T* work, T* coarse);
  void (*prolong)(const T* coarse, Index count, T* red);
  // The steps of conjugate gradients: p = z + beta p; q = L p, returning p.q; and x += alpha p,
  // source -= alpha q.
  void (*turn)(const T* z, T beta, Index count, T* p);
  T (*multiply)(const Level& level, Index at, Index count, const T* p, T* q);
  void (*advance)(const Level& level, Index at, Index count, T alpha, const T* p, const T* q, T* x);

  template <simd::Level>
  static GridKernels at();
};

}  // namespace unshear
