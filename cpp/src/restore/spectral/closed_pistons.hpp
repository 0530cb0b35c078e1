// Tian's pistons on a full rectangle, where they are row and column means of b - a.
#pragma once

#include <vector>

#include "restore/spectral/kernels.hpp"
#include "support/buffer.hpp"
#include "support/workers.hpp"

namespace unshear::spectral {

template <class T>
class ClosedPistons {
 public:
  // Column sums are kept for each band of rows, so that they do not depend on the thread count.
  static constexpr Index kBand = 64;

  ClosedPistons(Index rows, Index cols);

  // Turns row y of b into (a + b) / 2. One thread takes all rows of a band, in order.
  void merge_row(Index y, const T* a, T* b);
  // After every row is merged.
  void solve();

  // a + row_piston and b + column_piston agree best, and their mean has zero mean.
  double row_piston(Index y) const { return 2 * row_halves_[y]; }
  double column_piston(Index x) const { return -2 * column_halves_[x]; }
  void apply(View<T> merged, Workers& workers) const;

 private:
  Kernels<T> kernels_ = simd::kernels<Kernels<T>>();
  std::vector<typename Kernels<T>::Sums> row_sums_;
  Image<T> band_gaps_;
  std::vector<T> row_halves_, column_halves_;
};

}  // namespace unshear::spectral
