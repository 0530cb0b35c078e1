#include "restore/least_squares/graph_fit.hpp"

#include <bit>
#include <ranges>

#include <cmath>

namespace unshear {
namespace {

using sparse::kNoNode;
using sparse::Node;

// Factorising takes time that grows faster than the number of nodes, but each solve is then tens
// of times quicker than the iteration. These are the largest sub-lattices for which that pays.
constexpr Index kDirectOnce = 20'000, kDirectReused = 80'000;
// The graph of several shears is not planar, and its factors fill in fast.
constexpr Index kDirectAnyGraph = 2'000;

}  // namespace

template <class T>
GraphFit<T>::GraphFit(const Graph& graph, bool reused, Workers& workers)
    : graph_(graph),
      nodes_(graph.canvas.rows, graph.canvas.cols),
      flows_(std::ranges::max(graph.maps | std::views::transform(&Edges::dy)) + 2,
             graph.canvas.cols) {
  fill(nodes_, kNoNode);
  if (Sublattices::size(graph) <= (reused ? kDirectReused : kDirectOnce)) {
    unknowns_ = Buffer<double>(sublattices_.emplace(graph, nodes_, workers).unknowns());
    return;
  }
  sparse::Adjacency adjacency = number_in_raster_order();
  unknowns_ = Buffer<double>(adjacency.size());
  const bool chains = graph.maps.size() == 1;
  multigrid_.emplace(std::move(adjacency), chains ? unknowns_.size() : kDirectAnyGraph);
}

template <class T>
sparse::Adjacency GraphFit<T>::number_in_raster_order() {
  Node count = 0;
  for (Index y = 0; y < nodes_.rows; ++y) {
    for (Index x = 0; x < nodes_.cols; ++x) {
      if (graph_.part(x, y) != kNoNode) nodes_[y][x] = count++;
    }
  }
  if (2 * graph_.maps.size() * count > std::numeric_limits<std::uint32_t>::max()) {
    throw std::invalid_argument("least squares takes up to 2^31 samples in all maps together");
  }
  sparse::Adjacency adjacency;
  adjacency.starts.reserve(count + 1);
  adjacency.neighbours.reserve(2 * graph_.maps.size() * count);
  adjacency.weights.reserve(2 * graph_.maps.size() * count);
  const auto link = [&](double weight, Index x, Index y) {
    if (weight == 0) return;
    adjacency.neighbours.push_back(nodes_[y][x]);
    adjacency.weights.push_back(weight);
  };
  for (Index y = 0; y < nodes_.rows; ++y) {
    for (Index x = 0; x < nodes_.cols; ++x) {
      if (nodes_[y][x] == kNoNode) continue;
      for (const Edges& map : graph_.maps) {
        link(graph_.weight(map, x - map.dx, y - map.dy), x - map.dx, y - map.dy);
        link(graph_.weight(map, x, y), x + map.dx, y + map.dy);
      }
      adjacency.starts.push_back(std::ssize(adjacency.neighbours));
    }
  }
  return adjacency;
}

template <class T>
void GraphFit<T>::add_flows(const Edges& map, View<const T> samples, Index y) {
  const Box box = graph_.tails(map);
  if (!box.contains(box.x, y)) return;
  const Index first = (y - box.y) * box.cols, count = box.cols;
  double* flows = flows_[flows_.rows - 1];
  std::transform(samples[y - box.y], samples[y - box.y] + count, flows,
                 [sign = double(map.sign)](T value) { return sign * value; });
  if (!map.weights.empty())
    std::transform(flows, flows + count, &map.weights[first], flows, std::multiplies());
  if (!map.mask.empty()) {
    std::transform(flows, flows + count, &map.mask[first], flows,
                   [](double flow, std::uint8_t valid) {
                     return std::bit_cast<double>(std::bit_cast<Index>(flow) & -Index(valid != 0));
                   });
  }
  double *tails = flows_[y % (flows_.rows - 1)] + box.x,
         *heads = flows_[(y + map.dy) % (flows_.rows - 1)] + box.x + map.dx;
  std::transform(tails, tails + count, flows, tails, std::minus());
  std::transform(heads, heads + count, flows, heads, std::plus());
}

template <class T>
void GraphFit<T>::solve(std::span<const View<const T>> maps, RowSink<T>& sink) {
  double* unknowns = unknowns_.data();
  // Spare lanes stay zero, unless a frame has failed.
  if (std::exchange(spoiled_, true)) {
    std::fill_n(unknowns, unknowns_.size(), 0.0);
    fill(flows_, 0);
  }
  bool finite = true;
  for (Index y = 0; y < nodes_.rows; ++y) {
    for (size_t m = 0; m < maps.size(); ++m) add_flows(graph_.maps[m], maps[m], y);
    double* sums = flows_[y % (flows_.rows - 1)];
    const Node* nodes = nodes_[y];
    for (Index x = 0; x < nodes_.cols; ++x) {
      if (nodes[x] != kNoNode) finite &= std::isfinite(unknowns[nodes[x]] = sums[x]);
    }
    std::fill_n(sums, nodes_.cols, 0.0);
  }
  if (!finite) throw NotFinite();
  if (sublattices_) {
    sublattices_->solve(unknowns);
  } else {
    multigrid_->solve(unknowns, sizeof(T) == sizeof(double) ? 3e-11 : 1e-7);
  }

  for (Index y = 0; y < nodes_.rows; ++y) {
    T* row = sink.row(y, 0);
    for (Index x = 0; x < nodes_.cols; ++x) {
      if (nodes_[y][x] != kNoNode) finite &= std::isfinite(row[x] = T(unknowns[nodes_[y][x]]));
    }
    sink.deliver(y, 0);
  }
  if (!finite) throw NotFinite();
  spoiled_ = false;
}

template class GraphFit<float>;
template class GraphFit<double>;

}  // namespace unshear
