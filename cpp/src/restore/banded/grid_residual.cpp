#include "restore/banded/grid_residual.hpp"

#include "resample/lagrange.hpp"

namespace unshear {

template <class T>
GridResidual<T>::GridResidual(const Box& grid, int threads)
    : rows_({0, 0, grid.cols + 2 * kTaps, 3 * threads}, 0) {}

template <class T>
void GridResidual<T>::row(Point shear, View<const T> map, View<const T> wavefront,
                          View<const std::uint8_t> known, Index y, T missing, int worker,
                          T* __restrict out) const {
  const Point half = shear * 0.5;
  const Index dx = std::lround(half.x), dy = std::lround(half.y), left = std::abs(dx),
              count = map.cols - 2 * left;
  std::fill_n(out, map.cols, missing);
  if (count <= 0 || y < std::abs(dy) || y + std::abs(dy) >= map.rows) return;
  const auto interpolate = [&](const T* from, double shift, Index stride, Index length, T* to) {
    double weights[kTaps];
    lagrange_weights(shift - std::floor(shift), weights);
    FilterTap<T> taps[kTaps];
    for (Index k = 0; k < kTaps; ++k)
      taps[k] = {(floor_of(shift) - kBefore + k) * stride, T(weights[k])};
    kernels_.filter(from, taps, kTaps, length, to);
  };
  T *between = rows_[3 * worker], *ends[] = {rows_[3 * worker + 1], rows_[3 * worker + 2]};
  for (const int sign : {1, -1}) {
    constexpr Index kBeside = kTaps - kBefore - 1;
    interpolate(wavefront[y] - kBeside, sign * half.y, wavefront.stride, map.cols + 2 * kBeside,
                between);
    interpolate(between + kBeside + left, sign * half.x, 1, count, ends[sign < 0]);
  }
  const std::uint8_t *own = known[y] + left, *head = known[y + dy] + left + dx,
                     *tail = known[y - dy] + left - dx;
  const T *measured = map[y] + left, *plus = ends[0], *minus = ends[1];
  for (Index x = 0; x < count; ++x) {
    const T residual = measured[x] - (plus[x] - minus[x]);
    out[left + x] = own[x] & head[x] & tail[x] ? residual : missing;
  }
}

template class GridResidual<float>;
template class GridResidual<double>;

}  // namespace unshear
