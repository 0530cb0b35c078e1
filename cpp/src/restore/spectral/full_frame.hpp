// The spectral methods on a frame without gaps. `out` is the only frame-sized memory they touch.
#pragma once

#include "base/buffer.hpp"
#include "restore/spectral/line_method.hpp"
#include "simd/lanes.hpp"

namespace unshear::spectral {

template <class T>
class FullFrameSolver final : public Solver<T> {
 public:
  FullFrameSolver(const Settings& settings, const Route& route, const Vector<Edges>& edges,
                  ThreadPool& pool);

  std::string route() const override { return route_; }
  bool allocates() const override { return allocates_; }

  Report solve(std::span<const View<const T>> maps, View<T> out, Estimate) override;

 private:
  struct Direction {
    Direction(const Settings& settings, Fft library, const Edges& edges, Index length, Index lines);

    // A restored line has `count` samples, and enters the frame after `skip` of them.
    Index shear, count, skip, pixels;
    T sign;
    Extents<T> extents;
    LineMethod<T> method;
    // A line's mean in the frame is its batch times these weights, less its drift times that one.
    Buffer<T> weights;
    T drift_weight = 0;
    Buffer<T> means, drifts;
  };
  struct Scratch {
    Image<T> batches;
    Work<T> work;
    Background background;
  };

  T add(const T* row, T factor, Index count, T* sums) const {
    return kernels_.accumulate(row, factor, count, row, sums);
  }
  void start_lines(Direction& lines, Index first, Index count, Scratch& scratch);
  void start_columns(View<const T> fy, Index first, Scratch& scratch);
  void start_rows(View<const T> fx, Index first, Index count, Scratch& scratch);
  void find_column_pistons();
  void merge_residue(View<const T> fx, View<const T> fy, Index residue, View<T> out,
                     Scratch& scratch);

  int x_map_;
  std::string route_;
  bool allocates_, drifting_;
  ThreadPool& pool_;
  simd::LaneKernels<T> lanes_ = simd::kernels<simd::LaneKernels<T>>();
  Direction x_, y_;
  Index panel_;
  Kernels<T> kernels_ = simd::kernels<Kernels<T>>();
  // The first periods of a, the map restored by rows, and of b, the map restored by columns. The
  // rest of each follows from its differences.
  Image<T> a_start_, b_start_;
  // For each band of rows, the sum of their first periods and of their differences.
  Image<T> band_sums_;
  Buffer<T> column_pistons_;
  Vector<Scratch> scratch_;
};

}  // namespace unshear::spectral
