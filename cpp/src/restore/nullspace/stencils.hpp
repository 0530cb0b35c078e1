// The row kernels that choose offsets. NaN marks a pixel that no edge reaches. Rows are padded
// with it, and the kernels that say so run on to a whole vector.
#pragma once

#include "simd/level.hpp"

namespace unshear {

// The differences of one order along x and along y, centred on the pixels of a row.
template <class T>
struct Stencil {
  const T* row;
  Index stride, count;
  int order;
  // The signed binomial coefficients.
  const T* taps;
};

// A weight for each pixel: factor * taper[x], and also floor / (roughness[x] + floor) if given.
template <class T>
struct RowWeights {
  const T* taper[2];
  T factor[2];
  const T* roughness;
  T floor;
  // How much further on the next row has its taper.
  Index ahead;
};

template <class T>
struct Projection {
  // One for each of `count` pixels, and then zeros.
  const T* weights;
  // A chunk is whole pairs of vectors. It is also whole periods, unless it covers the row.
  Index count, period, chunk;
};

struct RowSummary {
  double count, sum, peak;
};

template <class T>
struct OffsetKernels {
  // Four rows, whole vectors: weight * difference, and weight, along x and then along y.
  void (*weigh)(const Stencil<T>& stencil, const RowWeights<T>& weights, T* const* out);
  // The same, added at once to four rows of `chunk` sums: at i for the pixels i + n * chunk.
  void (*weigh_and_fold)(const Stencil<T>& stencil, const RowWeights<T>& weights, Index chunk,
                         View<double> sums);
  // Both differences times `scale`, squared and added; whole vectors. Returns their sum.
  double (*energy)(const Stencil<T>& stencil, T scale, T* out);
  // The sums of 5 x 5 pixels, from five rows with two zeros at each end; whole vectors.
  void (*box)(const T* const* rows, Index count, T* workspace, T* out);
  // Such sums of taper * difference along y, and of the taper where there is a difference. Both
  // are overwritten; whole vectors.
  void (*fold_differences)(const Stencil<T>& stencil, const T* taper, Index chunk, T* sums,
                           T* weights);
  // row_sum += weight * row; whole pairs of vectors. And sums[i] = the sum of weights * row over x
  // = i modulo the period, where they are above zero. It prefetches the `next` row. `workspace`
  // starts as zeros, and holds a chunk, a period and a vector.
  void (*project)(const Projection<T>& projection, const T* row, const T* next, T weight,
                  T* row_sum, T* workspace, double* sums);
  // out[x] = in[x] + pattern[x mod chunk]. The pattern runs on for a vector. `in` may be `out`.
  void (*add_pattern)(const T* in, Index count, const T* pattern, Index chunk, T* out);
  RowSummary (*summarise)(const T* row, Index count);
  // The same for a row without gaps, which it also copies. It prefetches the `next` target.
  RowSummary (*copy_row)(const T* row, Index count, T* out, const T* next);
  // The sum of (scale * row[x])^2.
  double (*power)(const T* row, Index count, T scale);

  template <simd::Level>
  static OffsetKernels at();
};

}  // namespace unshear
