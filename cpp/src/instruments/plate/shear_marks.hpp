// What a shear plate's frame shows of its shear: the outlines of two round beams, or an engraved
// line.
#pragma once

#include <optional>

#include "fringes/fit/fringe_fit.hpp"

namespace unshear::plate {

// In pixels. Its sign is unknown.
struct Outlines {
  Point centre, shear;
  double radius = 0;
  // Standard deviations: in radians, and in pixels.
  double direction_error = 0, length_error = 0;
  // The radius grows by this share times (cos, sin) of twice the angle.
  Point ellipticity;

  fit::Bounds overlap() const;
};

// The search starts from the `expected` length, unless that is zero.
std::optional<Outlines> find_outlines(const fit::Pyramid& pyramid, double expected);

struct EngravedLine {
  // Of unit length.
  Point direction;
  double direction_error = 0;
};

// A thin dark line across the overlap.
std::optional<EngravedLine> find_engraved_line(const fit::FringeFit& fringes);

}  // namespace unshear::plate
