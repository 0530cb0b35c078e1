// A first look at a frame with any number of fringes: their frequency, and where they may be.
#pragma once

#include <functional>

#include "fringes/fit/pyramid.hpp"

namespace unshear::fit {

// Where the fringes are known to end, if they are.
struct Bounds {
  // How many pixels a point lies inside.
  std::function<double(Point)> depth;
  Box box;

  explicit operator bool() const { return bool(depth); }
};

// Rough carriers in cycles per pixel, the likeliest first. There may be none.
Vector<Point> guess_carriers(const Pyramid& pyramid, const Bounds& bounds);

// The box of a level around the strongest patch that varies over blocks of this many cells a side.
Box find_structure(const Pyramid& pyramid, int level, Index block);

}  // namespace unshear::fit
