// The steps of the spectral methods, on batches of lines in lane layout.
// A batch holds the first period of its lines, and then their differences. An origin is a fraction
// of the length, one for each lane.
#pragma once

#include "simd/level.hpp"

namespace unshear::spectral {

// The most by which the two ends of some lines differ, and the most that they rise or fall.
struct Background {
  double gap = 0, height = 0;

  void include(Background other) {
    gap = std::max(gap, other.gap);
    height = std::max(height, other.height);
  }
  double unevenness() const { return height > 0 ? gap / height : 0; }
};

// A line of `periods` whole shears. Its tables hold (re, im) pairs.
template <class T>
struct Folding {
  Index shear, periods;
  T sign;
  const T* period_roots;  // exp(-2 pi i j / periods), for each period j
  const T* line_roots;    // exp(-2 pi i r / length), for each residue r
};

template <class T>
struct Kernels {
  // For one batch or two, sums the periods of the running sum that starts from zeros: plainly into
  // `means`, and turned into `above`, whose DFT is the bins just above the lost harmonics. The
  // natural extension goes into the first period. Unless it is null, `narrow` receives two batches
  // of doubles as one of floats. Returns whether all is finite.
  bool (*fold)(View<T> batches, const Folding<T>& folding, View<T> means, View<T> above,
               float* narrow);
  // The conjugates of the `shear` lost harmonics, from the bins above them. Harmonic 0 is zero.
  void (*interpolate)(const T* above, const Index* slots, Index shear, const T* origins, bool polar,
                      T* harmonics);
  // The first period: scale * Re(pattern[slots[r]]) - means[r].
  void (*unfold)(const T* pattern, const Index* slots, T scale, const T* means, Index shear,
                 T* batch);
  // The first period and the drift of the lines that have period `length` and zero differences
  // after their `count` samples. `length` is 1 modulo the shear. `workspace` holds `shear` vectors.
  Background (*cyclic_deconvolution)(T* batch, Index count, Index shear, T sign, Index length,
                                     T* workspace, T* drifts);
  // Turns a batch into its lines: line[n] = line[n - shear] + sign * batch[n] - drift. Returns
  // whether all is finite.
  bool (*running_sum)(T* batch, Index count, Index shear, T sign, const T* drifts);
  // The sum of weights[n] * batch[n].
  void (*weigh)(const T* batch, const T* weights, Index count, T* sums);

  // These work on plain rows, and prefetch the `next` one.
  // That running sum. `first` and `line` have space for one more vector.
  void (*rebuild_row)(const T* first, const T* differences, Index count, Index shear, T sign,
                      T drift, const T* next, T* line);
  // sums += factor * row; returns the mean of the new sums.
  T (*accumulate)(const T* row, T factor, Index count, const T* next, T* sums);
  // out = (a + b + row_piston + column_pistons) / 2.
  void (*merge)(const T* a, const T* b, T row_piston, const T* column_pistons, Index count,
                const T* next, T* out);

  template <simd::Level>
  static Kernels at();
};

}  // namespace unshear::spectral
