#include "restore/poisson/fried.hpp"

#include <numeric>

#include "base/statistics.hpp"
#include "restore/nullspace/equations.hpp"
#include "restore/nullspace/taper.hpp"

namespace unshear {

// The system of the mode at the angle t has 2 on its diagonal, 1 at both ends of that, and -cos t
// beside it. Its pivots are kept as their excess over 1, which does not cancel. The constant and
// the waffle are singular, and are held at the last row.
template <class T>
FriedSolver<T>::FriedSolver(const Box& cells)
    : cells_(cells),
      corners_{0, 0, cells.cols + 1, cells.rows + 1},
      dft_(2 * cells.cols, simd::active_level()),
      field_(corners_, 2 * transposes_.lanes),
      pivots_(corners_.rows, corners_.cols, Start::unset),
      lines_(2, corners_.cols * transposes_.lanes),
      batch_(dft_.out_size()),
      below_(corners_.cols) {
  Vector<double> excess(corners_.cols), squared_sines;
  for (Index k = 0; k < corners_.cols; ++k) {
    const std::complex<double> root = fft::root_of_unity(k, 2 * cells.cols);
    couplings_.push_back(root.real());
    squared_sines.push_back(k % cells.cols ? root.imag() * root.imag() : 0);
  }
  for (Index y = 0; y < cells.rows; ++y) {
    double* __restrict pivots = pivots_[y];
    for (Index k = 0, count = corners_.cols; k < count; ++k)
      excess[k] = (excess[k] + squared_sines[k]) * (pivots[k] = 1 / (1 + excess[k]));
  }
  std::ranges::transform(excess, pivots_[cells.rows], [](double e) { return e > 0 ? 1 / e : 0; });

  const auto taps = difference_taps(4);
  for (const int axis : {0, 1}) {
    const Index count = axis ? corners_.rows : corners_.cols;
    const Buffer<double> window = taper_window<double>(count, 2, count - 4, taper_length(2));
    differences_[axis].resize(count);
    for (Index n = 0; n < count; ++n) {
      tapers_[axis].push_back(n % 2 ? -window[n] : window[n]);
      for (Index t = 0; t <= 4 && window[n] > 0; ++t)
        differences_[axis][n + t - 2] += taps[t] * tapers_[axis][n];
    }
  }
}

// The ends count double, and the factor of both transforms is in it too.
template <class T>
void FriedSolver<T>::find_sources(View<const T> gx, View<const T> gy, Index y,
                                  double* __restrict row) const {
  const Index count = cells_.cols;
  const double scale = 0.25 / double(count);
  std::fill_n(row, count + 1, 0.0);
  for (const Index j : {y - 1, y}) {
    if (j < 0 || j >= cells_.rows) continue;
    const T *u = gx[j], *v = gy[j];
    const double down = j < y ? scale : -scale;
    for (Index x = 1; x < count; ++x)
      row[x] += scale * (double(u[x - 1]) - u[x]) + down * (double(v[x - 1]) + v[x]);
    row[0] += 2 * (down * v[0] - scale * u[0]);
    row[count] += 2 * (down * v[count - 1] + scale * u[count - 1]);
  }
}

// A line that is mirrored about its ends has a real spectrum, so two share a complex one.
template <class T>
void FriedSolver<T>::transform(Index top) const {
  const Index lanes = transposes_.lanes, count = cells_.cols;
  for (const Index part : {0, 1}) {
    const double* rows[simd::kMostLanes];
    for (Index l = 0; l < lanes; ++l) rows[l] = field_[top + part * lanes + l];
    transposes_.gather_rows(rows, count + 1, lines_[part]);
  }
  kernels_.from_planes(lines_[0], lines_[1], lanes, count, batch_.data());
  kernels_.from_planes(lines_[0] + count * lanes, lines_[1] + count * lanes, -lanes, count,
                       &batch_[2 * count * lanes]);
  dft_.forward(batch_.data(), batch_.data());
  kernels_.to_planes(batch_.data(), dft_.slots(), count + 1, field_[top], field_[top + lanes],
                     field_.stride);
}

template <class T>
void FriedSolver<T>::eliminate(Index y) const {
  double* __restrict row = field_[y];
  const double *above = field_[y - 1], *pivots = pivots_[y], *couplings = couplings_.data();
  for (Index k = 0, count = corners_.cols; k < count; ++k)
    row[k] = (row[k] + couplings[k] * above[k]) * pivots[k];
}

template <class T>
Report FriedSolver<T>::solve(std::span<const View<const T>> slopes, View<T> out, Estimate) {
  const Index band = 2 * transposes_.lanes, rows = corners_.rows, cols = corners_.cols;
  const auto clear_spare_rows = [&] { fill(field_.crop({0, rows, cols, band}), 0); };
  clear_spare_rows();
  for (Index top = 0; top < rows; top += band) {
    const Index end = std::min(top + band, rows);
    for (Index y = top; y < end; ++y) find_sources(slopes[0], slopes[1], y, field_[y]);
    transform(top);
    for (Index y = top; y < end; ++y) eliminate(y);
  }

  // The waffle c w minimises the tapered squares of 16 c w + the fourth differences along each
  // axis.
  const Box shown = Box{cells_.x, cells_.y, cols, rows}.intersection({0, 0, out.cols, out.rows});
  double waffle = 0, sum = 0;
  clear_spare_rows();
  std::fill_n(below_.data(), cols, 0.0);
  for (Index top = (rows - 1) / band * band; top >= 0; top -= band) {
    const Index end = std::min(top + band, rows);
    for (Index y = end - 1; y >= top; --y) {
      double* __restrict row = field_[y];
      double* __restrict below = below_.data();
      const double *pivots = pivots_[y], *couplings = couplings_.data();
      for (Index k = 0; k < cols; ++k) below[k] = row[k] += couplings[k] * pivots[k] * below[k];
    }
    transform(top);
    for (Index y = top; y < end; ++y) {
      const auto dot = [&](const Vector<double>& line) {
        return std::transform_reduce(line.begin(), line.end(), field_[y], 0.0);
      };
      waffle += tapers_[1][y] * dot(differences_[0]) + differences_[1][y] * dot(tapers_[0]);
      if (y < shown.rows) sum += std::reduce(field_[y], field_[y] + shown.cols);
    }
  }
  const auto total = [](const Vector<double>& taper) {
    return std::transform_reduce(taper.begin(), taper.end(), 0.0, std::plus(),
                                 [](double t) { return std::abs(t); });
  };
  waffle /= -32 * total(tapers_[0]) * total(tapers_[1]);
  const double mean = (sum + waffle * double(shown.size() % 2)) / double(shown.size());

  if (shown.size() < out.rows * out.cols) fill(out, T(NAN));
  bool finite = true;
  for (Index y = 0; y < shown.rows; ++y) {
    T* __restrict to = out[shown.y + y] + shown.x;
    const double *from = field_[y], even = (y % 2 ? -waffle : waffle) - mean,
                 odd = -even - 2 * mean;
    for (Index x = 0; x + 1 < shown.cols; x += 2)
      to[x] = T(from[x] + even), to[x + 1] = T(from[x + 1] + odd);
    if (shown.cols % 2) to[shown.cols - 1] = T(from[shown.cols - 1] + even);
    finite &= all_finite(to, shown.cols);
  }
  if (!finite) throw NotFinite();
  return {.smoothness = {4, 0}};
}

template class FriedSolver<float>;
template class FriedSolver<double>;

}  // namespace unshear
