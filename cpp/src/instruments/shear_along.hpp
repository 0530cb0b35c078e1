// The shear of an instrument that is turned by an angle.
#pragma once

#include "base/geometry.hpp"
#include "unshear/plan.hpp"

namespace unshear {

// `direction` has unit length. The cosine of a right angle is not quite zero, and would make a
// shear along an axis oblique.
inline Shear shear_along(Point direction, double length) {
  const auto part = [&](double share) { return std::abs(share) < 1e-12 ? 0 : share * length; };
  return {part(direction.x), part(direction.y)};
}

}  // namespace unshear
