#include "restore/spectral/closed_pistons.hpp"

#include <cmath>

#include "unshear/plan.hpp"

namespace unshear::spectral {

template <class T>
ClosedPistons<T>::ClosedPistons(Index rows, Index cols)
    : row_sums_(rows),
      band_gaps_(ceil_div(rows, kBand), cols),
      row_halves_(rows),
      column_halves_(cols) {}

template <class T>
void ClosedPistons<T>::merge_row(Index y, const T* a, T* b) {
  T* gaps = band_gaps_[y / kBand];
  if (y % kBand == 0) std::fill_n(gaps, band_gaps_.cols, T(0));
  row_sums_[y] = kernels_.merge_row(a, b, gaps, band_gaps_.cols);
}

template <class T>
void ClosedPistons<T>::solve() {
  const Index rows = std::ssize(row_sums_), cols = band_gaps_.cols;
  double mean = 0, gap = 0;
  for (const auto& sums : row_sums_) {
    mean += sums.mean / double(rows * cols);
    gap += sums.gap / double(rows * cols);
  }
  if (!std::isfinite(mean + gap)) throw NotFinite();
  for (Index y = 0; y < rows; ++y) {
    row_halves_[y] = T(row_sums_[y].gap / double(cols) - (mean + gap) / 2);
  }
  std::ranges::fill(column_halves_, T(0));
  for (Index band = 0; band < band_gaps_.rows; ++band) {
    for (Index x = 0; x < cols; ++x) column_halves_[x] += band_gaps_[band][x];
  }
  for (T& half : column_halves_) half = half / T(rows) + T((mean - gap) / 2);
}

// Last rows first: they are the likeliest to be in the cache still.
template <class T>
void ClosedPistons<T>::apply(View<T> merged, Workers& workers) const {
  workers.run(band_gaps_.rows, [&](Index task, int) {
    const Index first = (band_gaps_.rows - 1 - task) * kBand;
    for (Index y = first; y < std::min(first + kBand, merged.rows); ++y) {
      kernels_.add_pistons(merged[y], row_halves_[y], column_halves_.data(), merged.cols);
    }
  });
}

template class ClosedPistons<float>;
template class ClosedPistons<double>;

}  // namespace unshear::spectral
