#include "zernike/pupil.hpp"

#include <random>

namespace unshear::zernike {
namespace {

Pupil around(Point centre, Point on_edge) {
  return {centre.x, centre.y, (on_edge - centre).length()};
}

Pupil through(Point a, Point b, Point c) {
  const Point u = b - a, v = c - a;
  const Point offset =
      Point{v.y * u.dot(u) - u.y * v.dot(v), u.x * v.dot(v) - v.x * u.dot(u)} * (0.5 / u.cross(v));
  return around(a + offset, a);
}

// Welzl's method: a point outside the circle so far lies on the edge of the next one.
Pupil enclose(Vector<Point> points) {
  std::ranges::shuffle(points, std::minstd_rand());
  Pupil circle = around(points[0], points[0]);
  const auto outside = [&](Point p) {
    return (p - Point{circle.x, circle.y}).length() > circle.radius + 1e-7;
  };
  for (size_t i = 1; i < points.size(); ++i) {
    if (!outside(points[i])) continue;
    circle = around(points[i], points[i]);
    for (size_t j = 0; j < i; ++j) {
      if (!outside(points[j])) continue;
      circle = around((points[i] + points[j]) * 0.5, points[i]);
      for (size_t k = 0; k < j; ++k) {
        if (outside(points[k])) circle = through(points[i], points[j], points[k]);
      }
    }
  }
  return circle;
}

}  // namespace

Pupil find_pupil(std::span<const Samples> maps, const Box& frame) {
  if (std::ranges::all_of(maps, [&](const Samples& map) { return map.fills(frame); })) {
    return {double(frame.cols - 1) / 2, double(frame.rows - 1) / 2,
            double(std::min(frame.cols, frame.rows) - 1) / 2};
  }
  Vector<Point> points;
  for (const Samples& map : maps) {
    for (const Point at : map.outline())
      points.insert(points.end(), {at + map.ends.tail, at + map.ends.head});
  }
  if (points.empty()) throw std::invalid_argument("the pupil is empty: no sample is valid");
  return enclose(std::move(points));
}

}  // namespace unshear::zernike
