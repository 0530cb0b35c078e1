// The spectral methods on a frame without gaps. `out` is the only frame-sized memory they touch.
#pragma once

#include "restore/solver.hpp"

#include "restore/spectral/line_method.hpp"
#include "simd/lanes.hpp"
#include "support/buffer.hpp"

namespace unshear::spectral {

template <class T>
class Rectangle final : public Solver<T> {
 public:
  Rectangle(const Settings& settings, const Vector<Edges>& edges, int x_map, Workers& workers);

  Report solve(std::span<const View<const T>> maps, View<T> out, bool) override;

 private:
  struct Direction {
    Direction(const Settings& settings, const Edges& edges, Index length, Index lines);

    // A restored line has `count` samples, and enters the frame after `skip` of them.
    Index shear, count, skip, pixels;
    T sign;
    Extents<T> extents;
    LineMethod<T> method;
  };
  struct Scratch {
    Image<T> batches;
    Buffer<T> work;
    Background background;
  };

  void restore_columns(View<const T> fy, Index first, Scratch& scratch);
  void restore_rows(View<const T> fx, Index first, View<T> a, Scratch& scratch);
  void find_column_pistons();
  void merge_residue(View<const T> fy, Index residue, View<T> a);

  int x_map_;
  Workers& workers_;
  simd::LaneKernels<T> lanes_ = simd::kernels<simd::LaneKernels<T>>();
  Direction x_, y_;
  Index panel_;
  Kernels<T> kernels_ = simd::kernels<Kernels<T>>();
  // Of b, the map restored by columns, only the first period is kept: the rest follows from fy.
  Image<T> first_period_;
  // The column sums of a, the map restored by rows, for each band of rows.
  Image<T> band_sums_;
  Buffer<T> a_row_means_, b_column_means_, column_pistons_;
  Vector<Scratch> scratch_;
};

}  // namespace unshear::spectral
