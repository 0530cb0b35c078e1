#include "zernike/pupil.hpp"

#include <random>

#include "base/require.hpp"
#include "linalg/union_find.hpp"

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

// The ends of the runs of valid samples, without the specks. Those are the parts that are tiny
// beside the largest, unless there is much of them.
Vector<Point> outline_without_strays(const Samples& map) {
  constexpr Index kSpeck = 200, kMostStray = 10;
  if (map.mask.empty()) return map.outline();
  struct Run {
    Index y, begin, end;
  };
  Vector<Run> runs;
  for (Index y = 0; y < map.box.rows; ++y) {
    const auto row = map.mask.begin() + y * map.box.cols, last = row + map.box.cols;
    for (auto at = row; (at = std::find_if(at, last, std::identity())) != last;) {
      const auto end = std::find(at, last, 0);
      runs.push_back({y, at - row, end - row});
      at = end;
    }
  }
  linalg::UnionFind parts(std::ssize(runs));
  for (Index n = 0, first = 0; n < std::ssize(runs); ++n) {
    const Run& run = runs[n];
    while (first < n &&
           (runs[first].y < run.y - 1 || (runs[first].y < run.y && runs[first].end < run.begin)))
      ++first;
    for (Index k = first; runs[k].y < run.y && runs[k].begin <= run.end; ++k) parts.join(k, n);
  }
  Vector<Index> sizes(runs.size() + 1);
  for (Index n = 0; n < std::ssize(runs); ++n) sizes[parts.root(n)] += runs[n].end - runs[n].begin;
  const Index largest = std::ranges::max(sizes);
  Index stray = 0, all = 0;
  for (const Index size : sizes) all += size, stray += size * (kSpeck * size < largest);
  Vector<Point> points;
  for (Index n = 0; n < std::ssize(runs); ++n) {
    if (kSpeck * sizes[parts.root(n)] < largest && kMostStray * stray < all) continue;
    for (const Index x : {runs[n].begin, runs[n].end - 1})
      points.push_back({double(map.box.x + x), double(map.box.y + runs[n].y)});
  }
  return points;
}

Pupil enclose_in_rectangle(const Vector<Point>& points) {
  const auto [left, right] = std::ranges::minmax(points, {}, &Point::x);
  const auto [top, bottom] = std::ranges::minmax(points, {}, &Point::y);
  return {(left.x + right.x) / 2, (top.y + bottom.y) / 2, (right.x - left.x) / 2,
          std::max((bottom.y - top.y) / 2, 0.5)};
}

}  // namespace

Pupil find_pupil(std::span<const Samples> maps, const Box& frame, bool rectangle) {
  if (!rectangle &&
      std::ranges::all_of(maps, [&](const Samples& map) { return map.fills(frame); })) {
    return {double(frame.cols - 1) / 2, double(frame.rows - 1) / 2,
            double(std::min(frame.cols, frame.rows) - 1) / 2};
  }
  Vector<Point> points;
  for (const Samples& map : maps) {
    for (const Point at : outline_without_strays(map))
      points.insert(points.end(), {at + map.ends.tail, at + map.ends.head});
  }
  if (points.empty()) throw std::invalid_argument("the pupil is empty: no sample is valid");
  return rectangle ? enclose_in_rectangle(points) : enclose(std::move(points));
}

bool clear_padding(View<const double> map, View<std::uint8_t> valid) {
  // Of the largest value: a wavefront that comes this near to zero at the edge has faded out there.
  constexpr double kFaded = 1e-4;
  require_array("the wavefront", map);
  const Box frame = Extent(map).frame();
  require_output("valid", valid, frame);
  if (std::min(frame.rows, frame.cols) < 4) return false;
  int corners = 0;
  for (const Index y : {Index{0}, frame.rows - 2}) {
    for (const Index x : {Index{0}, frame.cols - 2})
      corners +=
          map[y][x] == 0 && map[y][x + 1] == 0 && map[y + 1][x] == 0 && map[y + 1][x + 1] == 0;
  }
  if (corners < 2) return false;
  const auto beside_zero = [&](Index x, Index y) {
    return (x > 0 && map[y][x - 1] == 0) || (x + 1 < frame.cols && map[y][x + 1] == 0) ||
           (y > 0 && map[y - 1][x] == 0) || (y + 1 < frame.rows && map[y + 1][x] == 0);
  };
  double largest = 0, at_edge = 0;
  each_pixel(frame, [&](Index x, Index y) {
    const double size = std::abs(map[y][x]);
    largest = std::fmax(largest, size);
    if (size > at_edge && beside_zero(x, y)) at_edge = size;
  });
  if (!(at_edge > kFaded * largest)) return false;
  each_pixel(frame, [&](Index x, Index y) {
    if (map[y][x] == 0 && beside_zero(x, y)) valid[y][x] = 0;
  });
  return true;
}

}  // namespace unshear::zernike
