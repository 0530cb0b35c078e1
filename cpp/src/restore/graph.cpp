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
  const Box all = reached_box(maps, {0, 0, cols, rows});
  domain = {0, 0, all.cols, all.rows};
  frame = {-all.x, -all.y, cols, rows};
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

// Row by row, a head takes its tail's label, so that labels seldom need joining.
void Graph::find_parts() {
  for (const Edges& map : maps) {
    const std::uint8_t* mask = map.mask.empty() ? nullptr : map.mask.data();
    valid.emplace_back(map.box, [mask, cols = map.box.cols](Index x, Index y) {
      return !mask || mask[y * cols + x];
    });
  }
  linalg::UnionFind sets(0);
  labels_.assign(domain.size(), kNoNode);
  for (Index y = 0; y < domain.rows; ++y) {
    for (size_t m = 0; m < maps.size(); ++m) {
      const Box box = tails(maps[m]);
      if (!box.contains(box.x, y)) continue;
      Node *from = &labels_[y * domain.cols + box.x],
           *to = from + maps[m].dy * domain.cols + maps[m].dx;
      Node joined[] = {kNoNode, kNoNode};
      for (const auto [begin, end] : valid[m][y - box.y]) {
        for (Index x = begin; x < end; ++x) {
          const Node tail = from[x], head = to[x];
          if (head == kNoNode) {
            to[x] = tail == kNoNode ? from[x] = sets.add() : tail;
          } else if (tail == kNoNode) {
            from[x] = head;
          } else if (tail != head && (tail != joined[0] || head != joined[1])) {
            sets.join(joined[0] = tail, joined[1] = head);
            to[x] = tail;
          }
        }
      }
    }
  }
  reached = Runs(domain, [labels = labels_.data(), cols = domain.cols](Index x, Index y) {
    return labels[y * cols + x] != kNoNode;
  });
  // Parts are numbered in the order of their first pixels.
  const Vector<Node> groups = sets.numbered();
  Vector<Node> numbers(groups.size(), kNoNode);
  each_reached([&](Index x, Index y) {
    Node &label = labels_[y * domain.cols + x], &number = numbers[groups[label]];
    label = number == kNoNode ? number = Node(parts++) : number;
  });
}

void Graph::find_islands() {
  linalg::UnionFind sets(parts);
  islands = parts;
  const auto join = [&](Node a, Node b) {
    if (a != b && b != kNoNode && sets.root(a) != sets.root(b)) sets.join(a, b), --islands;
  };
  for (Index y = 0; y < domain.rows && islands > 1; ++y) {
    for (const auto [begin, end] : reached[y]) {
      for (Index x = begin; x < end; ++x) {
        if (x > begin) join(part(x, y), part(x - 1, y));
        if (y > 0) join(part(x, y), part(x, y - 1));
      }
    }
  }
  island_of = sets.numbered();
}

void Graph::number_by_residue() {
  const auto along_axis = [](const Edges& map) { return map.along_x() || map.along_y(); };
  if (parts != period_x * period_y || islands > 1 || !std::ranges::all_of(maps, along_axis)) return;
  Vector<Node> residues;
  Vector<bool> taken(parts);
  for (Index pixel = 0; std::ssize(residues) < parts; ++pixel) {
    if (labels_[pixel] != std::ssize(residues)) continue;
    residues.push_back(residue(pixel % domain.cols, pixel / domain.cols));
    if (taken[residues.back()]) return;
    taken[residues.back()] = true;
  }
  if (parts > 1)
    each_reached([&](Index x, Index y) { labels_[y * domain.cols + x] = residues[part(x, y)]; });
  periodic = true;
}

}  // namespace unshear
