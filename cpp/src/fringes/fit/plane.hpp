// A map on the coarse grid of a fringe fit.
#pragma once

#include "base/buffer.hpp"
#include "base/geometry.hpp"
#include "simd/level.hpp"

namespace unshear::fit {

// It starts as zeros. Both sides are padded to whole vectors, and the padding is part of `size`.
class Plane {
 public:
  Plane() = default;
  explicit Plane(const Box& grid)
      : grid(grid),
        pitch(round_up(grid.cols, simd::kMostLanes)),
        values_(pitch * round_up(grid.rows, simd::kMostLanes)) {}

  Index size() const { return values_.size(); }
  float* data() const { return values_.data(); }
  float& operator[](Index n) const { return values_[n]; }
  float& operator()(Index x, Index y) const { return values_[y * pitch + x]; }

  // Calls visit(n) for each node but the padding.
  template <class Visit>
  void each(Visit visit) const {
    for (Index y = 0; y < grid.rows; ++y) {
      for (Index n = y * pitch; n < y * pitch + grid.cols; ++n) visit(n);
    }
  }
  Point place(Index n) const { return {double(n % pitch), double(n / pitch)}; }

  // Bilinear, and level beyond the border.
  double at(Point p) const {
    p = {std::clamp(p.x, 0.0, double(grid.cols - 1)), std::clamp(p.y, 0.0, double(grid.rows - 1))};
    const Index x = std::clamp<Index>(floor_of(p.x), 0, grid.cols - 2),
                y = std::clamp<Index>(floor_of(p.y), 0, grid.rows - 2);
    const float* v = &(*this)(x, y);
    const double s = p.x - double(x), upper = v[0] + s * (v[1] - v[0]),
                 lower = v[pitch] + s * (v[pitch + 1] - v[pitch]);
    return upper + (p.y - double(y)) * (lower - upper);
  }
  // By cubics, which run on beyond the border.
  double smoothly_at(Point p) const;
  // Whether it is at most half a step from a node.
  bool covers(Point p) const {
    return p.x >= -0.5 && p.y >= -0.5 && p.x <= double(grid.cols) - 0.5 &&
           p.y <= double(grid.rows) - 0.5;
  }

  Box grid;
  Index pitch = 0;

 private:
  Buffer<float> values_;
};

// The four nodes around a place on an axis of at least four, and their weights in a cubic.
struct CubicTaps {
  CubicTaps(double at, Index count) : first(std::clamp<Index>(floor_of(at) - 1, 0, count - 4)) {
    const double a = at - double(first), b = a - 1, c = a - 2, d = a - 3;
    weights[0] = -b * c * d / 6, weights[1] = a * c * d / 2;
    weights[2] = -a * b * d / 2, weights[3] = a * b * c / 6;
  }

  template <class T>
  double of(const T* values, Index stride = 1) const {
    const T* v = values + first * stride;
    return weights[0] * v[0] + weights[1] * v[stride] + weights[2] * v[2 * stride] +
           weights[3] * v[3 * stride];
  }

  Index first;
  double weights[4];
};

// A bell of this standard deviation in nodes, whose tails never end. Beyond the grid it takes
// zeros.
class Blur {
 public:
  Blur(const Box& grid, double sigma);

  void operator()(const Plane& plane) const;
  // The same, but as if the grid had no border.
  void average(const Plane& plane) const;

 private:
  float decay_, tail_[3][3];
  Plane transposed_;
};

}  // namespace unshear::fit
