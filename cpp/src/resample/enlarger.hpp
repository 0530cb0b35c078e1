// Interpolates a coarse map to a finer grid along the same axes. The pass along the rows comes
// first, while there are few of them, so that the large pass needs no transposition.
#pragma once

#include "base/buffer.hpp"
#include "base/geometry.hpp"
#include "base/thread_pool.hpp"
#include "resample/lagrange.hpp"
#include "resample/row_filters.hpp"
#include "simd/lanes.hpp"

namespace unshear {

template <class T>
class Enlarger {
 public:
  // Pixel (x, y) of the result lies at to_grid(x, y), less than a sample outside the grid.
  Enlarger(const Box& grid, const Affine& to_grid, const Box& result, int threads);

  // `map` is a Bordered with a Margin.
  void load(View<const T> map, ThreadPool& pool);
  void row(Index y, T* out) const { blend(y, 0, wide_.cols, T(0), 1.0, out); }
  // The map times `scale`, less its mean if it is to be `centred`. Pixels are NaN where their
  // nearest sample is not `shown`.
  void write(View<const std::uint8_t> shown, bool centred, double scale, AnyOutput out,
             ThreadPool& pool);
  // The nearest sample's flag for each pixel.
  void write_flags(View<const std::uint8_t> flags, View<std::uint8_t> out) const;

 private:
  struct Axis {
    Axis(Index samples, double origin, double step, Index count);

    // For each pixel: its first sample, and the weights from there on.
    Vector<Index> firsts;
    Vector<T> weights;
    // Sample i is the nearest for the pixels from starts[i] up to starts[i + 1].
    Vector<Index> starts;
  };

  template <class Out>
  void blend(Index y, Index begin, Index end, T offset, double scale, Out* row) const;
  double mean(View<const std::uint8_t> shown, ThreadPool& pool);

  InterpolationKernels<T> interpolation_ = simd::kernels<InterpolationKernels<T>>();
  RowFilterKernels<T> kernels_ = simd::kernels<RowFilterKernels<T>>();
  simd::LaneKernels<T> lanes_ = simd::kernels<simd::LaneKernels<T>>();
  Axis across_, down_;
  // The rows of the grid and its margin, at the columns of the result.
  Bordered<T> wide_;
  Vector<Image<T>> batches_;
  Vector<double> row_sums_;
  // For each row of the grid: the sum of its pixels, and their number.
  Vector<std::pair<double, double>> totals_;
};

}  // namespace unshear
