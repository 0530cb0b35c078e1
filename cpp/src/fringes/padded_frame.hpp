// A frame without its mean, with its fringes continued through its holes and beyond its borders.
#pragma once

#include "base/buffer.hpp"
#include "fringes/predictor.hpp"

namespace unshear {

class PaddedFrame {
 public:
  PaddedFrame(Index rows, Index cols, std::span<const Point> carriers);

  // Returns the mean. Throws std::invalid_argument for infinity, and for a frame of NaN.
  double load(View<const double> image);

  // Contiguous, and of a size that transforms fast. The frame lies at `frame()`.
  View<const double> pixels() const { return pixels_; }
  const Box& frame() const { return frame_; }
  bool has_holes() const { return has_holes_; }

 private:
  void fill_holes(View<const double> image);
  void continue_borders();

  Box frame_;
  Predictor across_, down_;
  Buffer<double> storage_;
  View<double> pixels_;
  bool has_holes_ = false;
};

}  // namespace unshear
