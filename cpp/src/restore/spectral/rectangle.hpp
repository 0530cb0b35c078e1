// The spectral methods on a frame without gaps. `out` is the only frame-sized memory they touch.
#pragma once

#include "restore/solver.hpp"
#include "restore/spectral/closed_pistons.hpp"
#include "restore/spectral/line_method.hpp"
#include "simd/lanes.hpp"

namespace unshear::spectral {

template <class T>
class Rectangle final : public Solver<T> {
 public:
  Rectangle(const Settings& settings, const std::vector<Edges>& edges, int x_map, Workers& workers);

  Report solve(std::span<const View<const T>> maps, View<T> out) override;

 private:
  struct Direction {
    Direction(Method method, const Edges& edges, Index pixels, Index lines);

    // A restored line has `count` samples, and enters the frame after `skip` of them.
    Index shear, count, skip;
    T centres[simd::kMostLanes];
    LineMethod<T> method;
  };
  struct Scratch {
    Image<T> batches, rows;
    Buffer<T> work;
  };

  void restore_columns(View<const T> fy, View<T> out, Scratch& scratch) const;
  void restore_rows(View<const T> fx, Index first, View<T> out, Scratch& scratch);

  int x_map_;
  Workers& workers_;
  simd::LaneKernels<T> lanes_ = simd::kernels<simd::LaneKernels<T>>();
  Direction x_, y_;
  Index panel_;
  ClosedPistons<T> pistons_;
  std::vector<Scratch> scratch_;
};

}  // namespace unshear::spectral
