// Continues fringes through holes and beyond the borders, where they would otherwise ring in every
// sideband. It predicts each pixel from those before it in its column or row, and from what their
// spectrum is known to be: narrow bands at zero frequency and at the orders of the carriers.
#pragma once

#include "fringes/padded_frame.hpp"
#include "simd/lanes.hpp"

namespace unshear {

template <class T>
class Predictor {
 public:
  // `margin` is the furthest that it will have to reach along each axis.
  Predictor(const Box& frame, const Box& margin, std::span<const Point> carriers, bool mosaic,
            int threads);

  // For other carriers. This allocates nothing.
  void tune(std::span<const Point> carriers);
  // Leaves no NaN in the frame, nor within `reach` of it.
  void continue_fringes(const PaddedFrame<T>& frame, const Box& reach, ThreadPool& pool);

 private:
  struct Workspace {
    Buffer<T> lines, work;
    Buffer<std::uint8_t> flags;
  };

  void solve_levinson(std::span<const Point> carriers, double Point::* axis, Vector<T>& weights);
  void down_columns(const PaddedFrame<T>& frame, Index left, Index reach, Workspace& own) const;
  void along_rows(const PaddedFrame<T>& frame, Index top, Index reach, Workspace& own) const;

  PixelKernels<T> kernels_ = simd::kernels<PixelKernels<T>>();
  simd::LaneKernels<T> lanes_ = simd::kernels<simd::LaneKernels<T>>();
  bool mosaic_;
  // Of the pixels before the one to predict, nearest first.
  Vector<T> across_, down_;
  Vector<double> correlation_, recursion_;
  Vector<Workspace> workspaces_;
};

}  // namespace unshear
