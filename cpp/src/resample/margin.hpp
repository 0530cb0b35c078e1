// Continues maps a few samples beyond their known ones, so that one stencil serves everywhere.
//
// Unlike an Extension, it has a fixed degree, serves several maps, and takes new known samples in
// every frame without allocating.
#pragma once

#include <cstdint>

#include "base/buffer.hpp"

namespace unshear {

class Margin {
 public:
  // How far it goes beyond the grid; and in all, in steps along the axes.
  static constexpr Index kWidth = 5, kLayers = 8;

  explicit Margin(const Box& grid);

  // `known` holds 0 and 1.
  void plan(View<const std::uint8_t> known);
  // Steps from the nearest known sample, or more than kLayers.
  int depth(Index x, Index y) const { return depths_[y][x]; }
  // Extrapolates with polynomials through up to `points` samples, 2 or 3. `map` is a Bordered.
  template <class T>
  void extend(View<T> map, int points) const;

 private:
  // The sample continues `points` others, of which the nearest is at (x + dx, y + dy).
  struct Step {
    std::int32_t x, y;
    std::int8_t dx = 0, dy = 0, points = 0;
  };

  void visit(Index x, Index y, std::uint8_t layer);
  void aim(Step& step) const;

  Image<std::uint8_t> known_;
  Bordered<std::uint8_t> depths_;
  Vector<Step> steps_;
};

}  // namespace unshear
