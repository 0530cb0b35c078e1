#include "unwrap/min_cost_flow.hpp"

#include <cmath>
#include <span>

#include "unwrap/wrap_groups.hpp"

namespace unshear {
namespace {

// The turns that make the step from a to b least.
std::int32_t turns_between(float a, float b) { return (a - b > 0.5F) - (b - a > 0.5F); }

// Successive shortest paths, each by Dijkstra's search on reduced costs. It ends at the nearest
// sink, so it stays local. The loops around a hole are one node, and those outside take any flow.
class FlowNetwork {
 public:
  explicit FlowNetwork(const Guide& guide)
      : guide_(guide),
        rows_(guide.cycles.rows),
        cols_(guide.cycles.cols),
        width_(cols_ + 1),
        loops_((rows_ + 1) * width_),
        faces_(loops_.size()),
        flows_(2 * loops_.size()) {
    find_faces();
    find_charges();
    for (const int sign : {1, -1}) {
      for (const Node node : charged_) {
        while (sign * loops_[node].charge > 0) augment(node, sign);
      }
    }
  }

  // Added to the step from a pixel to the next along x or y.
  std::int32_t cut(Index x, Index y, bool down) const {
    return flows_[2 * ((y + 1) * width_ + x + 1) + down];
  }

 private:
  // Loop (i, j) has pixel (i, j) as its last corner. Loop 0 stands for all that is outside.
  using Node = std::int32_t;
  struct Loop {
    std::int64_t potential;
    // One more than the distance in this search, or 0; and the way there, as 4 * loop + side.
    std::int32_t distance, charge;
    std::uint32_t way;
  };
  // A side of a loop: the loop beyond it, and the edge between two pixels that it is.
  struct Side {
    Node beyond;
    Index x, y;
    bool down;
    // What a unit of flow across it adds to the edge's step.
    int sense;
  };
  struct Face {
    Node node;
    Vector<Node> rim;
  };

  Side side(Node loop, int n) const { return side(loop % Node(width_), loop / Node(width_), n); }
  Side side(Index i, Index j, int n) const {
    const Node loop = Node(j * width_ + i);
    switch (n) {
      case 0:
        return {Node(loop - width_), i - 1, j - 1, false, -1};
      case 1:
        return {loop + 1, i, j - 1, true, -1};
      case 2:
        return {Node(loop + width_), i - 1, j, false, 1};
      default:
        return {loop - 1, i - 1, j - 1, true, 1};
    }
  }
  bool exists(const Side& s) const {
    return s.x >= 0 && s.y >= 0 && s.x + !s.down < cols_ && s.y + s.down < rows_ &&
           !std::isnan(guide_.cycles[s.y][s.x] + guide_.cycles[s.y + s.down][s.x + !s.down]);
  }
  std::int32_t& flow(const Side& s) const {
    return flows_[2 * ((s.y + 1) * width_ + s.x + 1) + s.down];
  }
  Node node_of(Node loop) const { return faces_[loop] ? holes_[faces_[loop] - 1].node : loop; }

  void find_faces();
  void flood(Node first);
  void find_charges();
  std::int32_t cost(const Side& s, int change) const;
  void augment(Node source, int sign);

  const Guide& guide_;
  Index rows_, cols_, width_;
  Buffer<Loop> loops_;
  // For the loops that lack a side: one more than their place in `holes_`.
  Buffer<std::int32_t> faces_, flows_;
  Vector<Face> holes_;
  Vector<Node> charged_, touched_, stack_;
  // Distance and node.
  Vector<std::int64_t> heap_;
};

void FlowNetwork::find_faces() {
  flood(0);
  for (Index y = 0; y < rows_; ++y) {
    const float* row = guide_.cycles[y];
    if (std::count_if(row, row + cols_, [](float value) { return value != value; }) == 0) continue;
    for (Index x = 0; x < cols_; ++x) {
      if (std::isnan(row[x]) && !faces_[y * width_ + x]) flood(Node(y * width_ + x));
    }
  }
}

void FlowNetwork::flood(Node first) {
  Face& face = holes_.emplace_back(Face{first, {}});
  faces_[first] = std::int32_t(holes_.size());
  for (stack_ = {first}; !stack_.empty();) {
    const Node loop = stack_.back(), i = loop % Node(width_), j = loop / Node(width_);
    stack_.pop_back();
    const bool inside[] = {j > 0, i < cols_, j < rows_, i > 0};
    bool on_rim = false;
    for (const int n : {0, 2, 3, 1}) {
      const Side s = side(i, j, n);
      if (exists(s)) {
        on_rim = true;
      } else if (inside[n] && !faces_[s.beyond]) {
        faces_[s.beyond] = faces_[first], stack_.push_back(s.beyond);
      }
    }
    if (on_rim && first != 0) face.rim.push_back(loop);
  }
}

// A missing edge has no turns, and lies between two loops of one node.
void FlowNetwork::find_charges() {
  const Buffer<std::int8_t> charges(cols_);
  for (Index j = 1; j < rows_; ++j) {
    const float *above = guide_.cycles[j - 1], *below = guide_.cycles[j];
    std::int8_t* __restrict row = charges.data();
    for (Index i = 1, count = cols_; i < count; ++i) {
      row[i] = std::int8_t(
          turns_between(above[i - 1], above[i]) + turns_between(above[i], below[i]) -
          turns_between(below[i - 1], below[i]) - turns_between(above[i - 1], below[i - 1]));
    }
    for (Index i = 1; i < cols_; ++i) {
      if (row[i] == 0) continue;
      const Node node = node_of(Node(j * width_ + i));
      if (node != 0) loops_[node].charge += row[i], charged_.push_back(node);
    }
  }
  // Searches in the order of the rows would leave the last sources far from the last sinks.
  for (size_t n = 1; n < charged_.size(); ++n)
    std::swap(charged_[n], charged_[(n * 0x9E3779B97F4A7C15 >> 33) % (n + 1)]);
}

// Of changing a step by a turn. It is cheap where the step is near half a turn the other way.
std::int32_t FlowNetwork::cost(const Side& s, int change) const {
  constexpr float kScale = 400;
  const Index x = s.x + !s.down, y = s.y + s.down;
  const float a = guide_.cycles[s.y][s.x], b = guide_.cycles[y][x],
              step = b - a + float(turns_between(a, b)),
              weight = std::min(guide_.weights[s.y][s.x], guide_.weights[y][x]);
  const bool undoes = flow(s) * change < 0;
  const std::int32_t price =
      1 + std::int32_t(kScale * weight * std::abs(0.5F + float(undoes ? -change : change) * step));
  return undoes ? -price : price;
}

// A sink searches against the flow.
void FlowNetwork::augment(Node source, int sign) {
  const auto reach = [&](Node node, std::int64_t distance, std::uint32_t way) {
    Loop& loop = loops_[node];
    if (distance >= (loop.distance ? loop.distance : INT32_MAX)) return;
    if (!loop.distance) touched_.push_back(node);
    loop.distance = std::int32_t(distance), loop.way = way;
    heap_.push_back(distance << 32 | node);
    std::ranges::push_heap(heap_, std::greater());
  };
  heap_.clear(), touched_.clear();
  reach(source, 1, 0);
  Node node = source;
  while (!heap_.empty()) {
    std::ranges::pop_heap(heap_, std::greater());
    const std::int64_t distance = heap_.back() >> 32;
    node = Node(heap_.back() & INT32_MAX);
    heap_.pop_back();
    if (distance > loops_[node].distance) continue;
    if (node == 0 || sign * loops_[node].charge < 0) break;
    for (const Node loop : faces_[node] ? std::span<const Node>(holes_[faces_[node] - 1].rim)
                                        : std::span<const Node>(&node, 1)) {
      const Index i = loop % Node(width_), j = loop / Node(width_);
#pragma GCC unroll 4
      for (int n = 0; n < 4; ++n) {
        const Side s = side(i, j, n);
        if (faces_[node] && !exists(s)) continue;
        const Node next = node_of(s.beyond);
        const std::int64_t reduced =
            cost(s, sign * s.sense) + sign * (loops_[node].potential - loops_[next].potential);
        reach(next, distance + reduced, 4 * std::uint32_t(loop) + n);
      }
    }
  }
  loops_[source].charge -= sign, loops_[node].charge += sign;
  const std::int32_t length = loops_[node].distance;
  while (node != source) {
    const std::uint32_t way = loops_[node].way;
    const Side s = side(Node(way / 4), int(way % 4));
    flow(s) += sign * s.sense;
    node = node_of(Node(way / 4));
  }
  for (const Node reached : touched_) {
    Loop& loop = loops_[reached];
    loop.potential += sign * std::min(loop.distance - length, 0), loop.distance = 0;
  }
}

}  // namespace

// Every path now agrees, so each run of a row is summed, and joined once to each run above it.
Image<std::int32_t> unwrap_by_flow(const Guide& guide,
                                   const std::function<std::int32_t(Index, Index)>& anchor) {
  const FlowNetwork network(guide);
  const View<const float> cycles = guide.cycles;
  Image<std::int32_t> turns(cycles.rows, cycles.cols);
  struct Run {
    Index row, begin, end;
  };
  Vector<Run> runs;
  WrapGroups groups;
  for (Index y = 0, above = 0; y < cycles.rows; ++y) {
    const float* row = cycles[y];
    const Index first = std::ssize(runs);
    for (Index x = 0; x < cycles.cols; ++x) {
      if (std::isnan(row[x])) continue;
      const Index begin = x;
      for (std::int32_t sum = 0; x + 1 < cycles.cols && !std::isnan(row[x + 1]); ++x)
        turns[y][x + 1] = sum += turns_between(row[x], row[x + 1]) + network.cut(x, y, false);
      const std::int32_t own = groups.add();
      runs.push_back({y, begin, x + 1});
      for (; above < first && runs[above].begin <= x; ++above) {
        if (const Index i = std::max(runs[above].begin, begin); i < runs[above].end) {
          groups.join(std::int32_t(above), own,
                      turns[y - 1][i] + turns_between(cycles[y - 1][i], row[i]) +
                          network.cut(i, y - 1, true) - turns[y][i]);
        }
        if (runs[above].end > x + 1) break;
      }
    }
    above = first;
  }
  Vector<std::int32_t> lifts(runs.size(), INT32_MIN);
  for (std::int32_t r = 0; r < std::ssize(runs); ++r) {
    const auto [y, begin, end] = runs[r];
    const WrapGroups::Link link = groups.find(r);
    if (lifts[link.parent] == INT32_MIN) lifts[link.parent] = anchor(begin, y) - link.turns;
    const std::int32_t lift = lifts[link.parent] + link.turns;
    for (std::int32_t& value : std::span(turns[y] + begin, end - begin)) value += lift;
  }
  return turns;
}

}  // namespace unshear
