#include "restore/poisson/laplacian.hpp"

#include <cmath>

#include "restore/tuning.hpp"
namespace unshear {
namespace {

using linalg::kNoNode;
using linalg::Node;

}  // namespace

template <class T>
LaplacianSolver<T>::LaplacianSolver(const Graph& graph, Poisson method, ThreadPool& pool)
    : graph_(graph), method_(method), nodes_(graph.domain.rows, graph.domain.cols) {
  fill(nodes_, kNoNode);
  const bool direct = method == Poisson::sparse_cholesky;
  if (direct && std::isfinite(SublatticeCholesky::size(graph.maps, graph.domain))) {
    unknowns_ = Buffer<double>(sublattices_.emplace(graph, nodes_, pool).unknowns());
    return;
  }
  linalg::Adjacency adjacency = number_in_raster_order();
  unknowns_ = Buffer<double>(adjacency.size());
  multigrid_.emplace(std::move(adjacency), direct ? unknowns_.size() : tuning::kMultigridDirect);
}

template <class T>
linalg::Adjacency LaplacianSolver<T>::number_in_raster_order() {
  Node count = 0;
  for (Index y = 0; y < nodes_.rows; ++y) {
    for (Index x = 0; x < nodes_.cols; ++x) {
      if (graph_.part(x, y) != kNoNode) nodes_[y][x] = count++;
    }
  }
  if (2 * graph_.maps.size() * count > std::numeric_limits<std::uint32_t>::max()) {
    throw std::invalid_argument("least squares takes up to 2^31 samples in all maps together");
  }
  linalg::Adjacency adjacency;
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
void LaplacianSolver<T>::solve_poisson(std::span<const View<const T>> maps, RowSink<T>& sink) {
  double* unknowns = unknowns_.data();
  std::fill_n(unknowns, unknowns_.size(), 0.0);
  bool finite = true;
  for (Index y = 0; y < nodes_.rows; ++y) {
    for (size_t m = 0; m < maps.size(); ++m) {
      const Edges& map = graph_.maps[m];
      const Box box = graph_.tails(map);
      if (!box.contains(box.x, y)) continue;
      const Node *tails = nodes_[y] + box.x, *heads = nodes_[y + map.dy] + box.x + map.dx;
      const T* samples = maps[m][y - box.y];
      const Index first = (y - box.y) * box.cols, count = box.cols;
      const std::uint8_t* mask = map.mask.empty() ? nullptr : &map.mask[first];
      const float* weights = map.weights.empty() ? nullptr : &map.weights[first];
      const double sign = map.sign;
      for (Index x = 0; x < count; ++x) {
        if (mask && !mask[x]) continue;
        const double flow = (weights ? sign * weights[x] : sign) * samples[x];
        finite &= std::isfinite(flow);
        unknowns[tails[x]] -= flow;
        unknowns[heads[x]] += flow;
      }
    }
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
}

template class LaplacianSolver<float>;
template class LaplacianSolver<double>;

}  // namespace unshear
