// A frame, binned again and again by two. Its values are scaled to lie near 1.
#pragma once

#include "base/buffer.hpp"
#include "base/geometry.hpp"

namespace unshear::fit {

class Pyramid {
 public:
  // The top level has at most this many cells a side, unless the frame is very slender.
  static constexpr Index kTopSide = 128;

  // It keeps the views. `mask` may have no data. Refuses infinity.
  Pyramid(const char* name, AnyInput frame, View<const std::uint8_t> mask);

  int top() const { return int(levels_.size()); }
  Box shape(int level) const { return {0, 0, frame_.cols >> level, frame_.rows >> level}; }
  // Where the cells of a box lie in the frame.
  static Affine to_frame(int level, const Box& box);

  // About the sum of the squares of the pixels, less their mean.
  double energy() const { return energy_; }

  // NaN is missing.
  void read(int level, Index x, Index y, Index count, float* out) const;
  Image<float> crop(int level, const Box& box) const;

 private:
  AnyInput frame_;
  View<const std::uint8_t> mask_;
  double offset_ = 0, scale_ = 1, energy_ = 0;
  Vector<Image<float>> levels_;
};

}  // namespace unshear::fit
