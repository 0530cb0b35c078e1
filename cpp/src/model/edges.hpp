// Samples with whole ends, seen as edges between pixels: phi(head) - phi(tail) = sign * sample.
#pragma once

#include "model/samples.hpp"

namespace unshear {

struct Edges : Samples {
  explicit Edges(Samples samples) : Samples(std::move(samples)), tails(box) {
    const Point shear = ends.shear();
    sign = shear.y < 0 || (shear.y == 0 && shear.x < 0) ? -1 : 1;
    dx = sign * Index(shear.x);
    dy = sign * Index(shear.y);
    const Point first = sign > 0 ? ends.tail : ends.head;
    tails.x += Index(first.x);
    tails.y += Index(first.y);
  }

  // From tail to head: downward, or else to the right.
  Index dx, dy;
  int sign;
  // Where the tails of the box of samples lie in the frame. Tails and heads may lie outside it.
  Box tails;

  bool along_x() const { return dy == 0; }
  bool along_y() const { return dx == 0; }
};

}  // namespace unshear
