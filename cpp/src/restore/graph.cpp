#include "restore/graph.hpp"

#include <cmath>
#include <limits>
#include <numeric>

#include "linalg/union_find.hpp"

namespace unshear {

using linalg::kNoNode;

Box reached_box(std::span<const Edges> maps, const Box& frame) {
  Box reached = frame;
  for (const Edges& map : maps) {
    const Box& t = map.tails;
    reached = reached.bounding(t).bounding({t.x + map.dx, t.y + map.dy, t.cols, t.rows});
  }
  return reached;
}

bool is_axis_pair(std::span<const Edges> maps) {
  return maps.size() == 2 &&
         ((maps[0].along_x() && maps[1].along_y()) || (maps[0].along_y() && maps[1].along_x()));
}

bool is_rectangle(std::span<const Edges> maps, const Box& frame) {
  return is_axis_pair(maps) && std::ranges::all_of(maps, [&](const Edges& map) {
           return map.fills(frame) && map.weights.empty();
         });
}

Graph::Graph(std::span<const Edges> edges, Index rows, Index cols, bool rectangle)
    : maps(edges), rectangle(rectangle) {
  const Box reached = reached_box(maps, {0, 0, cols, rows});
  domain = {0, 0, reached.cols, reached.rows};
  frame = {-reached.x, -reached.y, cols, rows};
  if (domain.size() > std::numeric_limits<Node>::max() / 4) {
    throw std::invalid_argument(
        "least squares takes up to 2^29 pixels, counting those that the shears reach");
  }
  find_periods();
  if (rectangle) {
    parts = period_x * period_y;
    periodic = true;
    island_of.resize(parts);
    return;
  }
  find_parts();
  find_islands();
  number_by_residue();
}

Box Graph::tails(const Edges& map) const {
  return {map.tails.x + frame.x, map.tails.y + frame.y, map.tails.cols, map.tails.rows};
}

void Graph::find_periods() {
  Index across = 0, down = 0, area = 0;
  for (const Edges& a : maps) {
    across = std::gcd(across, a.dx);
    down = std::gcd(down, a.dy);
    for (const Edges& b : maps) area = std::gcd(area, a.dx * b.dy - a.dy * b.dx);
  }
  period_x = std::max<Index>(across, 1);
  period_y = std::max<Index>(down, 1);
  if (area > across * down) period_x = period_y = std::lround(std::sqrt(double(area)));
}

void Graph::find_parts() {
  linalg::UnionFind sets(domain.size());
  labels_.assign(domain.size(), kNoNode);
  for (const Edges& map : maps) {
    const Box box = tails(map);
    for (Index y = 0; y < box.rows; ++y) {
      for (Index x = 0; x < box.cols; ++x) {
        if (!map.valid(x, y)) continue;
        const Node tail = Node((box.y + y) * domain.cols + box.x + x);
        const Node head = Node(tail + map.dy * domain.cols + map.dx);
        sets.join(tail, head);
        labels_[tail] = labels_[head] = 0;
      }
    }
  }
  for (Node pixel = 0; pixel < domain.size(); ++pixel) {
    if (labels_[pixel] == kNoNode) continue;
    const Node root = sets.root(pixel);
    labels_[pixel] = root == pixel ? Node(parts++) : labels_[root];
  }
}

void Graph::find_islands() {
  linalg::UnionFind sets(parts);
  for (Index y = 0; y < domain.rows; ++y) {
    for (Index x = 0; x < domain.cols; ++x) {
      if (part(x, y) == kNoNode) continue;
      if (x > 0 && part(x - 1, y) != kNoNode) sets.join(part(x, y), part(x - 1, y));
      if (y > 0 && part(x, y - 1) != kNoNode) sets.join(part(x, y), part(x, y - 1));
    }
  }
  island_of = sets.numbered();
  islands = std::ranges::max(island_of) + 1;
}

void Graph::number_by_residue() {
  const auto along_axis = [](const Edges& map) { return map.along_x() || map.along_y(); };
  if (parts != period_x * period_y || islands > 1 || !std::ranges::all_of(maps, along_axis)) return;
  Vector<Node> residues(parts, kNoNode);
  Vector<bool> taken(parts);
  for (Index pixel = 0; pixel < domain.size(); ++pixel) {
    const Node label = labels_[pixel];
    if (label == kNoNode || residues[label] != kNoNode) continue;
    residues[label] = residue(pixel % domain.cols, pixel / domain.cols);
    if (taken[residues[label]]) return;
    taken[residues[label]] = true;
  }
  for (Node& label : labels_) label = label == kNoNode ? kNoNode : residues[label];
  periodic = true;
}

}  // namespace unshear
