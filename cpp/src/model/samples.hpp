// The valid samples of one map.
#pragma once

#include <cstdint>

#include "base/buffer.hpp"
#include "base/geometry.hpp"
#include "base/memory_counter.hpp"
#include "unshear/plan.hpp"

namespace unshear {

// A sample at r is phi(r + head) - phi(r + tail).
struct Ends {
  Point tail, head;

  Ends() = default;
  Ends(Shear shear, bool centered)
      : tail(Point{shear.x, shear.y} * (centered ? -0.5 : 0)),
        head(tail + Point{shear.x, shear.y}) {}

  Point shear() const { return head - tail; }
  bool whole() const { return tail.whole() && head.whole(); }
  // The samples of a frame that have both ends in it.
  Box inner(const Box& frame) const;
};

struct Samples {
  Ends ends;
  // The smallest box of the map that holds them all.
  Box box;
  // One flag for each sample of the box; empty when all are valid.
  Vector<std::uint8_t> mask;
  // Likewise; empty when all are 1.
  Vector<float> weights;

  // Positions are relative to the box.
  bool valid(Index x, Index y) const { return mask.empty() || mask[y * box.cols + x]; }
  double weight(Index x, Index y) const { return weights.empty() ? 1 : weights[y * box.cols + x]; }
  // At a position in the frame.
  bool valid_at(Index x, Index y) const {
    return box.contains(x, y) && valid(x - box.x, y - box.y);
  }
  // No sample is missing whose ends are both in the frame.
  bool fills(const Box& frame) const;
  // The first and last valid sample of each row, as positions in the frame.
  Vector<Point> outline() const;

  // From values on the box to the whole frame, with NaN for every missing sample.
  template <class T>
  void expand(View<const T> values, View<T> out) const {
    fill(out, T(NAN));
    each_pixel(box, [&](Index x, Index y) {
      if (valid(x, y)) out[box.y + y][box.x + x] = values[y][x];
    });
  }
};

// Those of `map` within `region`. Its mask and weights are as Validity gives them.
Samples find_samples(const MapSettings& map, bool centered, const Box& region);

}  // namespace unshear
