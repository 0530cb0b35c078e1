// A map with a whole shear, seen as edges between pixels: phi(head) - phi(tail) = sign * sample.
#pragma once

#include <cstdint>
#include <vector>

#include "unshear/plan.hpp"

namespace unshear {

struct Edges {
  // From tail to head: downward, or else to the right.
  Index dx = 0, dy = 0;
  int sign = 1;
  // The smallest box of the map that holds its valid samples, and where their tails lie in the
  // frame. Tails and heads may lie outside it.
  Box samples, tails;
  // One flag for each sample of the box; empty when all are valid.
  std::vector<std::uint8_t> mask;
  // Likewise; empty when all are 1.
  std::vector<float> weights;

  bool valid(Index x, Index y) const { return mask.empty() || mask[y * samples.cols + x]; }
  double weight(Index x, Index y) const {
    return weights.empty() ? 1 : weights[y * samples.cols + x];
  }
  bool along_x() const { return dy == 0; }
  bool along_y() const { return dx == 0; }
  // Along an axis, with no gap, and reaching every pixel of the frame.
  bool covers(const Box& frame) const;
};

// The samples of a map whose differences have both ends in the frame.
Box inner_samples(const Box& frame, Shear shear);

// The valid samples of `map` within `region`.
Edges find_edges(const MapSettings& map, const Box& region);

}  // namespace unshear
