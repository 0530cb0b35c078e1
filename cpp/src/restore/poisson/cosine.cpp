#include "restore/poisson/cosine.hpp"

namespace unshear {
namespace {

// A pixel outside the frame hangs on a single edge, which it fits exactly.
template <class T>
void extend(const T* from, const T* values, T factor, Index count, T* to) {
  int faults = 0;
  for (Index x = 0; x < count; ++x) {
    to[x] = from[x] + factor * values[x];
    faults |= to[x] * 0 != 0;
  }
  if (faults) throw NotFinite();
}

}  // namespace

template <class T>
CosineSolver<T>::CosineSolver(const Graph& graph, ThreadPool& pool)
    : graph_(graph),
      pool_(pool),
      x_map_(graph.maps[0].along_x() ? 0 : 1),
      zeros_(graph.frame.cols),
      workspaces_(pool.count()) {
  const Index rows = graph.frame.rows;
  solvers_.reserve(2);
  for (Index height = rows / graph.period_y; height <= ceil_div(rows, graph.period_y); ++height) {
    solvers_.emplace_back(height, graph.frame.cols, graph.period_x);
  }
  for (auto& workspace : workspaces_) {
    for (const SlabSolver<T>& solver : solvers_) solver.reserve(workspace);
  }
}

template <class T>
void CosineSolver<T>::solve_poisson(std::span<const View<const T>> maps, RowSink<T>& sink) {
  const auto inside = [&](int m) {
    const Edges& map = graph_.maps[m];
    return maps[m].crop(
        {-map.tails.x, -map.tails.y, graph_.frame.cols - map.dx, graph_.frame.rows - map.dy});
  };
  const View<const T> fx = inside(x_map_), fy = inside(1 - x_map_);
  const Index step = graph_.period_y;
  const T x_sign = graph_.maps[x_map_].sign, y_sign = graph_.maps[1 - x_map_].sign;
  pool_.run(step, [&](Index residue, int worker) {
    const Index rows = ceil_div(graph_.frame.rows - residue, step);
    const SlabSolver<T>& solver = solvers_[rows - solvers_[0].rows()];
    solver.write(workspaces_[worker], [&](Index j) -> SlabSolver<T>::Row {
      const Index y = residue + j * step;
      return {.across = fx[y],
              .above = j > 0 ? fy[y - step] : zeros_.data(),
              .below = j + 1 < rows ? fy[y] : zeros_.data(),
              .x_sign = x_sign,
              .y_sign = y_sign,
              .across_ahead = j + 1 < rows ? step * fx.stride : 0,
              .below_ahead = j + 2 < rows ? step * fy.stride : 0};
    });
    solver.solve(workspaces_[worker]);
    deliver(maps, residue, solver, sink, worker);
  });
}

template <class T>
void CosineSolver<T>::deliver(std::span<const View<const T>> maps, Index residue,
                              const SlabSolver<T>& solver, RowSink<T>& sink, int worker) const {
  const Edges &across = graph_.maps[x_map_], &down = graph_.maps[1 - x_map_];
  const Box& frame = graph_.frame;
  const Index step = down.dy, right = graph_.domain.cols - frame.x - frame.cols;
  for (Index y = (frame.y + residue) % step, j = y < frame.y ? -1 : 0; y < graph_.domain.rows;
       y += step, ++j) {
    T *row = sink.row(y, worker), *inside = row + frame.x;
    solver.read_row(workspaces_[worker], j, inside);
    if (j >= 0 && j < solver.rows()) {
      const T* fx = maps[x_map_][y - frame.y];
      if (frame.x > 0) extend(row + across.dx, fx, T(-across.sign), frame.x, row);
      const Index tail = frame.x + frame.cols - across.dx;
      if (right > 0) extend(row + tail, fx + tail, T(across.sign), right, inside + frame.cols);
    } else {
      extend(inside, maps[1 - x_map_][j < 0 ? y : y - step], T(j < 0 ? -down.sign : down.sign),
             frame.cols, inside);
    }
    sink.deliver(y, worker);
  }
}

template class CosineSolver<float>;
template class CosineSolver<double>;

}  // namespace unshear
