#include "restore/poisson/capacitance.hpp"

#include <atomic>

#include "restore/tuning.hpp"
#include "unshear/limits.hpp"

namespace unshear {
namespace {

Box enclosing_box(const Graph& graph) {
  Box box = graph.tails(graph.maps[0]);
  for (const Edges& map : graph.maps) {
    const Box tails = graph.tails(map);
    box = box.bounding({tails.x, tails.y, tails.cols + map.dx, tails.rows + map.dy});
  }
  box.rows = graph.period_y * fft::fast_length(ceil_div(box.rows, graph.period_y));
  return box;
}

// The samples whose tails are on row y of the domain, and zeros for missing ones.
template <class T>
void fill_gaps(const Graph& graph, int m, View<const T> samples, const Box& box, Index y,
               double* row) {
  const Box tails = graph.tails(graph.maps[m]);
  double *done = row, *to = row + tails.x - box.x;
  if (tails.contains(tails.x, y)) {
    for (const auto [begin, end] : graph.valid[m][y - tails.y]) {
      std::fill(done, to + begin, 0.0);
      done = std::copy(samples[y - tails.y] + begin, samples[y - tails.y] + end, to + begin);
    }
  }
  std::fill(done, row + box.cols, 0.0);
}

}  // namespace

template <class T>
std::unique_ptr<CapacitanceSolver<T>> CapacitanceSolver<T>::make(const Graph& graph,
                                                                 ThreadPool& pool) {
  std::unique_ptr<CapacitanceSolver> solver(new CapacitanceSolver(graph, pool));
  return solver->factorise() ? std::move(solver) : nullptr;
}

template <class T>
CapacitanceSolver<T>::CapacitanceSolver(const Graph& graph, ThreadPool& pool)
    : graph_(graph),
      pool_(pool),
      x_map_(graph.maps[0].along_x() ? 0 : 1),
      box_(enclosing_box(graph)),
      solver_(box_.rows / graph.period_y, box_.cols, graph.period_x),
      cuts_(graph.period_y) {
  pool.run(graph.period_y,
           [&](Index residue, int) { cuts_[residue] = CutEdges(graph, box_, residue, solver_); });
}

template <class T>
bool CapacitanceSolver<T>::factorise() {
  Vector<Index> starts{0};
  double cost = 0, pixels = 0;
  for (const CutEdges& cuts : cuts_)
    starts.push_back(starts.back() + cuts.factor_size()), cost += cuts.cost();
  graph_.each_reached([&](Index, Index) { ++pixels; });
  const double bytes = double(starts.back()) * sizeof(double);
  if (bytes > tuning::kCapacitanceBytes * pixels || cost > tuning::kCapacitanceWork * pixels)
    return false;
  require_memory(bytes, "the plan");
  factors_ = Buffer<double>(starts.back(), Start::unset);
  const auto greens = CutEdges::greens_functions(solver_.rows(), box_.cols, graph_.period_x);
  std::atomic<bool> definite = true;
  pool_.run(graph_.period_y, [&](Index residue, int) {
    if (!cuts_[residue].factorise(greens, factors_.data() + starts[residue])) definite = false;
  });
  for (int worker = 0; worker < pool_.count(); ++worker) {
    Scratch& scratch = scratch_.emplace_back(Scratch{.rows = {3, box_.cols}});
    solver_.reserve(scratch.workspace);
    scratch.sources = Buffer<double>(scratch.workspace.slab.size(), Start::unset);
    scratch.flows = Buffer<double>(std::ranges::max_element(cuts_, {}, &CutEdges::size)->size());
  }
  return definite;
}

template <class T>
void CapacitanceSolver<T>::solve_poisson(std::span<const View<const T>> maps, RowSink<T>& sink) {
  pool_.run(graph_.period_y, [&](Index residue, int worker) {
    Scratch& scratch = scratch_[worker];
    Buffer<double>& slab = scratch.workspace.slab;
    load(maps, residue, scratch);
    std::swap(slab, scratch.sources);
    if (const CutEdges& cuts = cuts_[residue]; cuts.size() > 0) {
      solver_.solve(scratch.workspace, scratch.sources.data());
      cuts.find_flows(slab.data(), scratch.flows.data());
      cuts.add_flows(scratch.flows.data(), solver_.scale(), scratch.sources.data());
    }
    solver_.solve(scratch.workspace, scratch.sources.data());
    deliver(residue, sink, worker);
  });
}

template <class T>
void CapacitanceSolver<T>::load(std::span<const View<const T>> maps, Index residue,
                                const Scratch& scratch) const {
  const int y_map = 1 - x_map_;
  double *across = scratch.rows[0], *above = scratch.rows[1], *below = scratch.rows[2];
  std::fill_n(below, box_.cols, 0.0);
  solver_.write(scratch.workspace, [&](Index j) -> SlabSolver<double>::Row {
    const Index y = box_.y + residue + j * graph_.period_y;
    std::swap(above, below);
    fill_gaps(graph_, x_map_, maps[x_map_], box_, y, across);
    fill_gaps(graph_, y_map, maps[y_map], box_, y, below);
    return {across, above, below, double(graph_.maps[x_map_].sign),
            double(graph_.maps[y_map].sign)};
  });
}

template <class T>
void CapacitanceSolver<T>::deliver(Index residue, RowSink<T>& sink, int worker) const {
  const Scratch& scratch = scratch_[worker];
  const Index step = graph_.period_y;
  double* values = scratch.rows[0];
  for (Index y = (box_.y + residue) % step; y < graph_.domain.rows; y += step) {
    T* row = sink.row(y, worker);
    if (box_.contains(box_.x, y)) {
      solver_.read_row(scratch.workspace, (y - box_.y) / step, values);
      for (const auto [begin, end] : graph_.reached[y])
        std::copy(values + begin - box_.x, values + end - box_.x, row + begin);
    }
    sink.deliver(y, worker);
  }
}

template class CapacitanceSolver<float>;
template class CapacitanceSolver<double>;

}  // namespace unshear
