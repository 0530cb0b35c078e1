#include "restore/poisson/sublattice_multigrid.hpp"

#include <atomic>

#include "base/statistics.hpp"
#include "restore/poisson/sublattices.hpp"

namespace unshear {

bool SublatticeMultigrid::suits(const Graph& graph) {
  if (graph.maps.size() != 2 || determinant(graph.maps) == 0) return false;
  const Box origins = origins_of(graph.maps),
            steps = steps_over_domain(graph.maps, graph.domain, origins);
  return double(steps.size()) * double(origins.size()) <= 3 * double(graph.domain.size());
}

SublatticeMultigrid::SublatticeMultigrid(const Graph& graph, View<linalg::Node> nodes,
                                         ThreadPool& pool)
    : pool_(pool), steps_(steps_over_domain(graph.maps, graph.domain, origins_of(graph.maps))) {
  const Edges &a = graph.maps[0], &b = graph.maps[1];
  each_pixel(origins_of(graph.maps), [&](Index left, Index top) {
    const Index first = unknowns();
    auto& both = weights_.emplace_back();
    for (Bordered<float>& weights : both) weights = Bordered<float>(steps_, 1);
    for (Index j = 0; j < steps_.rows; ++j) {
      const Index x = left + steps_.x * a.dx + (steps_.y + j) * b.dx,
                  y = top + steps_.x * a.dy + (steps_.y + j) * b.dy;
      const auto [begin, end] = steps_within(graph.domain, x, y, a, steps_.cols);
      for (Index i = begin; i < end; ++i)
        nodes[y + i * a.dy][x + i * a.dx] = linalg::Node(first + j * steps_.cols + i);
      for (int m = 0; m < 2; ++m) {
        const Edges& map = graph.maps[m];
        const Box tails = graph.tails(map);
        const auto [low, high] = steps_within(tails, x, y, a, steps_.cols);
        const Index start = (y - tails.y) * tails.cols + x - tails.x,
                    step = a.dy * tails.cols + a.dx;
        float* row = both[m][j];
        for (Index i = low; i < high; ++i)
          row[i] = map.weights.empty() ? 1 : map.weights[start + i * step];
        for (Index i = low; !map.mask.empty() && i < high; ++i)
          row[i] = map.mask[start + i * step] ? row[i] : 0;
      }
    }
  });
  // A lone grid is shared among the threads.
  for (int n = 0; n < (weights_.size() > 1 ? pool.count() : 1); ++n)
    workers_.emplace_back(steps_, weights_.size() > 1 ? nullptr : &pool);
}

bool SublatticeMultigrid::solve(double* x, double tolerance, int rounds) {
  std::atomic<bool> converges = true;
  pool_.run(std::ssize(weights_), [&](Index n, int number) {
    if (!converges) return;
    Worker& worker = workers_[number];
    if (std::exchange(worker.prepared, n) != n)
      worker.multigrid.set_weights(weights_[n][0], weights_[n][1]);
    if (!solve_grid(worker, {x + n * steps_.size(), steps_.rows, steps_.cols, steps_.cols},
                    tolerance, rounds))
      converges = false;
  });
  return converges;
}

bool SublatticeMultigrid::solve_grid(Worker& worker, View<double> values, double tolerance,
                                     int rounds) const {
  constexpr double kGain = 1e-4;
  constexpr int kMostPasses = 6;
  GridMultigrid<float>& multigrid = worker.multigrid;
  const View<double> solution = worker.solution;
  const auto each_row = [&](auto visit) {
    for (Index y = 0; y < values.rows; ++y) {
      const auto [begin, end] = multigrid.extent(y);
      if (begin < end) visit(y, begin, std::min(end, values.cols) - begin);
    }
  };
  double peak = 0;
  each_row([&](Index y, Index x, Index count) {
    peak = std::max(peak, kernels_.peak(values[y] + x, count));
  });
  if (peak == 0) return true;
  if (!std::isfinite(peak)) throw NotFinite();
  fill(solution, 0);
  // The energies are in units of `scale`, which keeps each residual near 1.
  double scale = std::min(unit_factor(peak), 1e280), enough = 0;
  for (int pass = 0; pass < kMostPasses; ++pass, scale /= kGain, enough /= kGain * kGain) {
    const View<const float> right = weights_[worker.prepared][0],
                            down = weights_[worker.prepared][1];
    float* row = worker.row.data();
    each_row([&](Index y, Index x, Index count) {
      kernels_.residual(values[y] + x, solution[y] + x, solution.stride, right[y] + x, down[y] + x,
                        down.stride, count, scale, row + x);
      std::fill(row + x + count, row + multigrid.extent(y).second, 0.0F);
      multigrid.set_source(y, row);
    });
    const double energy = multigrid.start(), attainable = kGain * kGain * energy;
    if (pass == 0) enough = tolerance * tolerance * energy;
    if (!(multigrid.iterate(energy, std::max(enough, attainable), rounds) <=
          std::max(enough, attainable)))
      return false;
    each_row([&](Index y, Index x, Index count) {
      multigrid.get_solution(y, row);
      kernels_.add(row + x, 1 / scale, count, solution[y] + x);
    });
    if (attainable > enough) continue;
    copy<double>(solution, values);
    return true;
  }
  return false;
}

}  // namespace unshear
