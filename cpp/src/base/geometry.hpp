// Points of the plane, and the affine maps between pixel grids.
#pragma once

#include <algorithm>
#include <cmath>

#include "unshear/view.hpp"

namespace unshear {

struct Point {
  double x = 0, y = 0;

  Point operator+(Point b) const { return {x + b.x, y + b.y}; }
  Point operator-(Point b) const { return {x - b.x, y - b.y}; }
  Point operator*(double factor) const { return {x * factor, y * factor}; }
  bool operator==(const Point&) const = default;
  double dot(Point b) const { return x * b.x + y * b.y; }
  double cross(Point b) const { return x * b.y - y * b.x; }
  double length() const { return std::hypot(x, y); }
  bool whole() const { return x == std::round(x) && y == std::round(y); }
};

// The largest whole number up to `value`, and the nearest one.
inline Index floor_of(double value) { return Index(value) - (value < double(Index(value))); }
inline Index nearest_to(double value) { return floor_of(value + 0.5); }

// Pixel (i, j) of one grid lies at origin + i u + j v of another.
struct Affine {
  Point origin, u{1, 0}, v{0, 1};

  Point operator()(double i, double j) const { return origin + u * i + v * j; }
  Affine moved(Point by) const { return {origin + by, u, v}; }
  bool separable() const { return u.y == 0 && v.x == 0; }

  Affine inverse() const {
    const double area = u.cross(v);
    const Affine linear{{}, {v.y / area, -u.y / area}, {-v.x / area, u.x / area}};
    return linear.moved(linear(-origin.x, -origin.y));
  }

  // The pixels of this grid that can lie within `margin` of the pixels `box` of the other.
  Box preimage(const Box& box, double margin) const {
    const Affine back = inverse();
    Point low{INFINITY, INFINITY}, high{-INFINITY, -INFINITY};
    for (const double x : {box.x - margin, box.x + box.cols - 1 + margin}) {
      for (const double y : {box.y - margin, box.y + box.rows - 1 + margin}) {
        const Point corner = back(x, y);
        low = {std::min(low.x, corner.x), std::min(low.y, corner.y)};
        high = {std::max(high.x, corner.x), std::max(high.y, corner.y)};
      }
    }
    const Index left = -floor_of(-low.x), top = -floor_of(-low.y);
    return {left, top, floor_of(high.x) - left + 1, floor_of(high.y) - top + 1};
  }
};

// One point of a weighted sum of samples, relative to where the sum is placed.
struct Term {
  Point offset;
  double weight = 1;
};

}  // namespace unshear
