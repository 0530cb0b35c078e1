// Fits I = a + b h(phase) to one frame with any number of fringes from two up, and finds the region
// in which that holds. docs/theory.md has the method.
#pragma once

#include "fringes/fit/plane.hpp"
#include "fringes/fit/search.hpp"

namespace unshear::fit {

// value = mean + slope . (place - centre), in pixels.
struct BestPlane {
  Point centre, slope;
  double mean = 0;
  // The weights' sum, and their second moments xx, xy and yy about the centre.
  double total = 0, spread[3] = {};

  // Of the slope along a unit vector, for unit noise.
  double variance_along(Point u) const;
  double mean_square_radius() const { return (spread[0] + spread[2]) / total; }
};

struct FringeFit {
  // Where the nodes lie in the frame.
  Affine to_frame;
  // In radians, with the carrier, and continued beyond the region.
  Plane phase;
  // Positive in the region, and smooth.
  Plane inside;
  // What each node tells about the phase. It fades out toward the region's edge.
  Plane weights;
  // The frame less the model, in amplitudes.
  Plane residual;
  // The variance of the phase at unit weight, as it averages over large parts of the region.
  double noise = 0;
  // How many cross the region, the share of the variance in it that they explain, and their sum of
  // squares over its pixels.
  double fringes = 0, explained = 0, energy = 0;

  // The share of the bounds that the region fills.
  double filled = 1;
  // They are too weak, or too small a part of the frame, to be surely what it shows.
  bool minor = false;
  // Of the phase, if that is a polynomial. Otherwise 0.
  int degree = 0;

  double step() const { return to_frame.u.x; }
  // Of a map on the nodes, by the weights.
  BestPlane best_plane(const Plane& values) const;
  // The other of the two phases that give the same fringes.
  void conjugate();
};

// Unless it is `fine`, frames with very many fringes get fewer than two nodes for each. Throws
// std::invalid_argument if there are no fringes.
FringeFit fit_fringes(const Pyramid& pyramid, const Bounds& bounds, bool fine);

}  // namespace unshear::fit
