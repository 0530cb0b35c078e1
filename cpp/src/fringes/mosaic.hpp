// The colour filters of a raw frame, which give each pixel of a 2 x 2 cell a gain of its own.
#pragma once

#include "fringes/lattice.hpp"

namespace unshear {

inline constexpr Point kMosaicPeaks[] = {{0.5, 0}, {0, 0.5}, {0.5, 0.5}};

struct Mosaic {
  bool present = false;
  // Evening it out adds noise, so that is done only where its copies of the fringes would reach a
  // sideband. A pixel then becomes value * gains[y % 2][x % 2] + shifts[y % 2][x % 2].
  bool evened = false;
  double gains[2][2] = {{1, 1}, {1, 1}}, shifts[2][2] = {};
};

// `image` is less its dark frame, and NaN where it is missing.
Mosaic find_mosaic(View<const double> image, const Lattice& carriers);

}  // namespace unshear
