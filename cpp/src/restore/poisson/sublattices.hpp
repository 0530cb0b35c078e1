// Two whole shears that span the plane part the pixels into sub-lattices. Each is a plain grid,
// whose steps are the two shears.
#pragma once

#include <cmath>
#include <numeric>

#include "restore/graph.hpp"

namespace unshear {

inline Index determinant(std::span<const Edges> maps) {
  return maps[0].dx * maps[1].dy - maps[0].dy * maps[1].dx;
}

// It holds exactly one pixel of every sub-lattice.
inline Box origins_of(std::span<const Edges> maps) {
  const Index height = std::gcd(maps[0].dy, maps[1].dy);
  return {0, 0, std::abs(determinant(maps)) / height, height};
}

// Of the first `count` steps along a map's shear from (x, y), the range of those in the box.
inline std::pair<Index, Index> steps_within(const Box& box, Index x, Index y, const Edges& map,
                                            Index count) {
  Index begin = 0, end = count;
  const auto inside = [&](Index i) { return box.contains(x + i * map.dx, y + i * map.dy); };
  while (begin < end && !inside(begin)) ++begin;
  while (begin < end && !inside(end - 1)) --end;
  return {begin, end};
}

// The steps along the two shears that lead from anywhere in `origins` to anywhere in the domain.
inline Box steps_over_domain(std::span<const Edges> maps, const Box& domain, const Box& origins) {
  const Edges &a = maps[0], &b = maps[1];
  double low[2] = {INFINITY, INFINITY}, high[2] = {-INFINITY, -INFINITY};
  for (const Index x : {1 - origins.x - origins.cols, domain.cols - 1 - origins.x}) {
    for (const Index y : {1 - origins.y - origins.rows, domain.rows - 1 - origins.y}) {
      const Index crossed[] = {x * b.dy - y * b.dx, y * a.dx - x * a.dy};
      for (int axis = 0; axis < 2; ++axis) {
        const double steps = double(crossed[axis]) / double(determinant(maps));
        low[axis] = std::min(low[axis], std::ceil(steps));
        high[axis] = std::max(high[axis], std::floor(steps));
      }
    }
  }
  return {Index(low[0]), Index(low[1]), Index(high[0] - low[0]) + 1, Index(high[1] - low[1]) + 1};
}

}  // namespace unshear
