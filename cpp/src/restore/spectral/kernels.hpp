// The steps of the spectral methods, on batches of lines in lane layout.
// Spectra hold bins 0 ... length / 2. An origin is a fraction of the length, one for each lane.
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

template <class T>
struct Kernels {
  // line[n] = line[n - shear] + sign * line[n], after a first period of zeros.
  // Returns whether all is finite.
  bool (*running_sum)(T* line, Index count, Index shear, T sign);
  // `room` holds `length` vectors.
  void (*origin_shift)(const T* spectrum, Index length, Index shear, T* room, T* origin);
  // For each of the `shear` lost harmonics, the conjugate of what it lacks. Bin 0 should be zero.
  void (*interpolate)(const T* spectrum, Index length, Index shear, const T* origin, bool polar,
                      T* lacking);
  // Adds scale * Re(pattern[slots[n mod shear]]) to each sample n.
  void (*add_periodic)(T* line, Index count, Index shear, const T* pattern, const Index* slots,
                       T scale);

  // Turns running sums into the lines that have period `length` and zero differences after their
  // `count` samples. `length` is 1 modulo the shear, and `room` holds `shear` vectors.
  Background (*close_cycle)(T* line, Index count, Index shear, Index length, T* room);
  // The mean of each line.
  void (*line_means)(const T* line, Index count, T* means);

  // On plain rows. sums += factor * row; returns the mean of the new sums.
  T (*accumulate)(const T* row, T factor, Index count, T* sums);
  // a = (a + b + row_piston + column_pistons) / 2. It prefetches the next rows of a and of the map.
  void (*merge)(T* a, const T* b, T row_piston, const T* column_pistons, Index count,
                const T* next_a, const T* next_map);

  template <simd::Level>
  static Kernels at();
};

}  // namespace unshear::spectral
