#include "restore/poisson/laplacian.hpp"

#include <cmath>
#include <random>

#include "base/statistics.hpp"
#include "platform/denormals.hpp"
#include "restore/tuning.hpp"

namespace unshear {
namespace {

using linalg::Node;

// Relative, in the energy norm.
template <class T>
constexpr double kTolerance = sizeof(T) == sizeof(double) ? 3e-11 : 1e-7;
// The grids know their error less well, and reach further at little cost.
template <class T>
constexpr double kGridTolerance = kTolerance<T> / 10;

double contrast_of(const Graph& graph) {
  float least = 1;
  for (const Edges& map : graph.maps) {
    for (size_t n = 0; n < map.weights.size(); ++n)
      least = std::min(least, map.mask.empty() || map.mask[n] ? map.weights[n] : 1);
  }
  return 1 / least;
}

}  // namespace

template <class T>
LaplacianSolver<T>::LaplacianSolver(const Graph& graph, Poisson method, bool reused,
                                    ThreadPool& pool)
    : graph_(graph), method_(method), nodes_(graph.domain.rows, graph.domain.cols, Start::unset) {
  if (method == Poisson::sparse_cholesky &&
      std::isfinite(SublatticeCholesky::size(graph.maps, graph.domain))) {
    unknowns_ = Buffer<double>(sublattices_.emplace(graph, nodes_, pool).unknowns(), Start::unset);
    return;
  }
  if (method == Poisson::multigrid && SublatticeMultigrid::suits(graph)) {
    unknowns_ = Buffer<double>(grids_.emplace(graph, nodes_, pool).unknowns(), Start::unset);
    if ((!reused && contrast_of(graph) <= tuning::kPlainContrast) || passes_a_trial()) return;
  }
  take_the_graph();
}

template <class T>
void LaplacianSolver<T>::take_the_graph() {
  grids_.reset();
  linalg::Adjacency adjacency = number_in_raster_order();
  unknowns_ = Buffer<double>(adjacency.size());
  multigrid_.emplace(std::move(adjacency), method_ == Poisson::sparse_cholesky
                                               ? unknowns_.size()
                                               : tuning::kMultigridDirect);
}

// The wavefront has every scale, so that each weakly tied region has a height to find.
template <class T>
bool LaplacianSolver<T>::passes_a_trial() {
  const Image<double> truth(nodes_.rows, nodes_.cols);
  std::minstd_rand random;
  graph_.each_reached([&](Index x, Index y) {
    truth[y][x] = (double(x) + 0.7 * double(y) + 10 * double(random()) / double(random.max())) /
                  double(truth.rows + truth.cols);
  });
  find_sources([&](size_t m, Index i, Index j) {
    const Edges& map = graph_.maps[m];
    const Index x = i + map.tails.x + graph_.frame.x, y = j + map.tails.y + graph_.frame.y;
    return map.sign * (truth[y + map.dy][x + map.dx] - truth[y][x]);
  });
  const FlushDenormals flush;
  if (!grids_->solve(unknowns_.data(), kGridTolerance<T>, tuning::kSublatticeTrialRounds))
    return false;
  Vector<double> offsets(graph_.parts, NAN);
  bool right = true;
  graph_.each_reached([&](Index x, Index y) {
    double &offset = offsets[graph_.part(x, y)], error = unknowns_[nodes_[y][x]] - truth[y][x];
    if (std::isnan(offset)) offset = error;
    right &= std::abs(error - offset) < 10 * kTolerance<T>;
  });
  return right;
}

template <class T>
linalg::Adjacency LaplacianSolver<T>::number_in_raster_order() {
  Node count = 0;
  graph_.each_reached([&](Index x, Index y) { nodes_[y][x] = count++; });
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
  graph_.each_reached([&](Index x, Index y) {
    for (const Edges& map : graph_.maps) {
      link(graph_.weight(map, x - map.dx, y - map.dy), x - map.dx, y - map.dy);
      link(graph_.weight(map, x, y), x + map.dx, y + map.dy);
    }
    adjacency.starts.push_back(std::ssize(adjacency.neighbours));
  });
  return adjacency;
}

template <class T>
template <class Flow>
void LaplacianSolver<T>::find_sources(Flow sample) {
  double* unknowns = unknowns_.data();
  std::fill_n(unknowns, unknowns_.size(), 0.0);
  bool finite = true;
  for (Index y = 0; y < nodes_.rows; ++y) {
    for (size_t m = 0; m < graph_.maps.size(); ++m) {
      const Edges& map = graph_.maps[m];
      const Box box = graph_.tails(map);
      if (!box.contains(box.x, y)) continue;
      const Node *tails = nodes_[y] + box.x, *heads = nodes_[y + map.dy] + box.x + map.dx;
      const float* weights = map.weights.empty() ? nullptr : &map.weights[(y - box.y) * box.cols];
      const double sign = map.sign;
      for (const auto [begin, end] : graph_.valid[m][y - box.y]) {
        for (Index x = begin; x < end; ++x) {
          const double flow = (weights ? sign * weights[x] : sign) * sample(m, x, y - box.y);
          finite &= std::isfinite(flow);
          unknowns[tails[x]] -= flow;
          unknowns[heads[x]] += flow;
        }
      }
    }
  }
  if (!finite) throw NotFinite();
}

template <class T>
void LaplacianSolver<T>::solve_poisson(std::span<const View<const T>> maps, RowSink<T>& sink) {
  find_sources([maps](size_t m, Index x, Index y) { return maps[m][y][x]; });
  double* unknowns = unknowns_.data();
  if (sublattices_) {
    sublattices_->solve(unknowns);
  } else if (multigrid_) {
    multigrid_->solve(unknowns, kTolerance<T>);
  } else if (!grids_->solve(unknowns, kGridTolerance<T>, tuning::kSublatticeRounds)) {
    take_the_graph();
    return solve_poisson(maps, sink);
  }

  bool finite = true;
  for (Index y = 0; y < nodes_.rows; ++y) {
    T* row = sink.row(y, 0);
    for (const auto [begin, end] : graph_.reached[y]) {
      for (Index x = begin; x < end; ++x) row[x] = T(unknowns[nodes_[y][x]]);
      finite &= all_finite(row + begin, end - begin);
    }
    sink.deliver(y, 0);
  }
  if (!finite) throw NotFinite();
}

template class LaplacianSolver<float>;
template class LaplacianSolver<double>;

}  // namespace unshear
