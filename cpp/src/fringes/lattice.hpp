// The carriers of a frame, and the room that their orders leave each other in its spectrum.
#pragma once

#include <span>

#include "base/geometry.hpp"

namespace unshear {

// One or two carriers.
class Lattice {
 public:
  Lattice() = default;
  Lattice(Point only) : carriers_{only}, count_(1) {}
  Lattice(Point first, Point second) : carriers_{first, second}, count_(2) {}

  int count() const { return count_; }
  Point operator[](int c) const { return carriers_[c]; }
  Point& operator[](int c) { return carriers_[c]; }
  operator std::span<const Point>() const { return {carriers_, size_t(count_)}; }
  bool operator==(const Lattice&) const = default;
  Point order(double m, double n) const { return carriers_[0] * m + carriers_[1] * n; }

  // From a carrier to the nearest other band. It is the carrier's length, unless that is near the
  // limit of sampling.
  double clearance() const;
  // The same along the axes, where a separable filter has to cut.
  double square_clearance() const;
  // Throws std::invalid_argument unless the frame can tell the bands apart.
  const Lattice& checked(const Box& frame) const;

 private:
  template <class Norm>
  double nearest(Norm norm) const;

  Point carriers_[2];
  int count_ = 0;
};

// The frequency that sampling cannot tell from this one, at most 0.5 along each axis.
inline Point aliased(Point c) { return {c.x - std::round(c.x), c.y - std::round(c.y)}; }

}  // namespace unshear
