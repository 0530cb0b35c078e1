// All maps together, as one graph on the pixels that they reach.
#pragma once

#include <span>

#include "base/buffer.hpp"
#include "base/runs.hpp"
#include "linalg/substitution.hpp"
#include "model/edges.hpp"

namespace unshear {

// The smallest box that holds the frame and every pixel reached, in the frame's coordinates.
Box reached_box(std::span<const Edges> maps, const Box& frame);
// Two maps, along x and y in either order.
bool is_axis_pair(std::span<const Edges> maps);
// Such a pair, with no gap and no weights.
bool is_rectangle(std::span<const Edges> maps, const Box& frame);

// Positions are in the domain: the smallest box that holds the frame and every pixel reached.
class Graph {
 public:
  using Node = linalg::Node;

  // Keeps a reference to `edges`.
  Graph(std::span<const Edges> edges, Index rows, Index cols, bool rectangle);

  std::span<const Edges> maps;
  Box domain, frame;
  // Such a graph is never built: the cosine transform needs none.
  bool rectangle;
  // The lost harmonics repeat with these periods: exactly if all shears lie along the axes, and
  // otherwise about so.
  Index period_x = 1, period_y = 1;

  // A part is a set of pixels that edges connect. It has one unknown offset.
  Index parts = 0;
  // The parts are just the residues of (x, y) modulo the periods, numbered row by row.
  bool periodic = false;
  // Parts that touch form an island.
  Index islands = 1;
  Vector<Node> island_of;

  // The pixels that edges reach, and the valid samples of each map. Not kept for a rectangle.
  Runs reached;
  Vector<Runs> valid;

  // kNoNode where no edge reaches.
  Node part(Index x, Index y) const;
  // The same test, for any position.
  bool reaches(Index x, Index y) const {
    if (!domain.contains(x, y)) return false;
    return rectangle ? frame.contains(x, frame.y) || frame.contains(frame.x, y)
                     : part(x, y) != linalg::kNoNode;
  }
  // Calls visit(x, y) for each of `reached`.
  template <class Visit>
  void each_reached(Visit visit) const {
    for (Index y = 0; y < domain.rows; ++y) {
      for (const auto [begin, end] : reached[y]) {
        for (Index x = begin; x < end; ++x) visit(x, y);
      }
    }
  }
  Box tails(const Edges& map) const;
  // The weight of the edge of `map` whose tail is (x, y), or 0.
  double weight(const Edges& map, Index x, Index y) const {
    x -= map.tails.x + frame.x;
    y -= map.tails.y + frame.y;
    return Box{0, 0, map.tails.cols, map.tails.rows}.contains(x, y) && map.valid(x, y)
               ? map.weight(x, y)
               : 0;
  }

 private:
  void find_periods();
  void find_parts();
  void find_islands();
  void number_by_residue();
  Node residue(Index x, Index y) const { return Node(y % period_y * period_x + x % period_x); }

  // Not kept for a rectangle.
  Vector<Node> labels_;
};

inline Graph::Node Graph::part(Index x, Index y) const {
  if (!rectangle) return labels_[y * domain.cols + x];
  return reaches(x, y) ? residue(x, y) : linalg::kNoNode;
}

}  // namespace unshear
