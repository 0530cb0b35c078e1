// An image that is continued a little beyond its edges and into its holes, so that interpolation
// can use the same centred stencil everywhere.
//
// Each new pixel is extrapolated along a row or a column. The data choose the degree, frame by
// frame: a high one is nearly exact on smooth data, and ruins the last pixels of rough data.
#pragma once

#include <cstdint>
#include <span>

#include "base/buffer.hpp"

namespace unshear {

// The margin of memory around an extended image.
inline constexpr Index kExtensionMargin = 20;
// Holds a stencil of extrapolation, and the widest vector.
inline constexpr Index kBorderWidth = 16;

template <class T>
class Extension {
 public:
  Extension(Index rows, Index cols);

  // To be filled with the known pixels. The others may hold anything.
  View<T> pixels() const { return pixels_; }

  // Says which pixels are known: known(x, y). Only once.
  template <class Known>
  void plan(Known known) {
    for (Index y = 0; y < pixels_.rows; ++y) {
      std::uint8_t* depths = depths_[y + kExtensionMargin] + kExtensionMargin;
      for (Index x = 0; x < pixels_.cols; ++x) depths[x] = known(x, y) ? 0 : kFar;
      full_ &= std::count(depths, depths + pixels_.cols, kFar) == 0;
    }
    grow();
  }
  // How many steps along the axes lead from a known pixel to this one; large if it is not
  // continued.
  int depth(Index x, Index y) const;

  void extend();
  // Copies the pixels in, and extends them.
  void load(View<const T> values) {
    for (Index y = 0; y < values.rows; ++y) std::copy_n(values[y], values.cols, pixels_[y]);
    extend();
  }
  // Whether all pixels are known.
  bool full() const { return full_; }
  // Extends a full image, and copies only the pixels within kBorderWidth of its edges.
  void load_border(View<const T> values);

 private:
  static constexpr std::uint8_t kFar = 255;
  static constexpr int kMostPoints = 8;

  // The pixel at `target` of the storage continues `points` pixels that are `stride` apart.
  struct Step {
    Index target;
    std::int32_t stride, points;
  };

  struct Pixel {
    Index x, y;
  };

  // A single row is a 1-D line.
  std::span<const Pixel> directions() const {
    static constexpr Pixel kAll[] = {{1, 0}, {-1, 0}, {0, 1}, {0, -1}};
    return {kAll, pixels_.rows == 1 ? 2U : 4U};
  }
  Vector<Vector<Pixel>> find_layers();
  Step best_step(Pixel p, int layer) const;
  void grow();
  int choose_points() const;

  Image<T> storage_;
  View<T> pixels_;
  Image<std::uint8_t> depths_;
  Vector<Step> steps_;
  // The first steps are those with a full run of known pixels.
  Index first_layer_ = 0;
  bool full_ = true;
};

}  // namespace unshear
