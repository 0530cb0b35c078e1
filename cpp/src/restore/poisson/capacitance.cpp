#include "restore/poisson/capacitance.hpp"

#include <atomic>
#include <cmath>
#include <numeric>
#include <random>
#include <utility>

#include "restore/tuning.hpp"
namespace unshear {
namespace {

// The rows of Scratch::vectors.
enum BoundaryVector {
  kSources,
  kResidual,
  kDirection,
  kDirectionSources,
  kProduct,
  kBoundaryVectors
};

Box enclosing_box(const Graph& graph) {
  Box box = graph.tails(graph.maps[0]);
  for (const Edges& map : graph.maps) {
    const Box tails = graph.tails(map);
    box = box.bounding({tails.x, tails.y, tails.cols + map.dx, tails.rows + map.dy});
  }
  box.rows = graph.period_y * fft::fast_length(ceil_div(box.rows, graph.period_y));
  return box;
}

// The samples whose tails are on row y of the domain, and zeros for missing ones. Returns the sum
// of their magnitudes.
template <class T>
double fill_gaps(const Graph& graph, const Edges& map, View<const T> samples, const Box& box,
                 Index y, double* row) {
  const Box tails = graph.tails(map);
  std::fill_n(row, box.cols, 0.0);
  if (!tails.contains(tails.x, y)) return 0;
  const T* from = samples[y - tails.y];
  double* to = row + tails.x - box.x;
  std::copy_n(from, tails.cols, to);
  if (!map.mask.empty()) {
    const std::uint8_t* valid = &map.mask[(y - tails.y) * tails.cols];
    for (Index x = 0; x < tails.cols; ++x) to[x] = valid[x] ? to[x] : 0.0;
  }
  return std::transform_reduce(to, to + tails.cols, 0.0, std::plus(),
                               [](double value) { return std::abs(value); });
}

}  // namespace

template <class T>
CapacitanceSolver<T>::CapacitanceSolver(const Graph& graph, Poisson fallback, bool reused,
                                        ThreadPool& pool)
    : graph_(graph),
      fallback_method_(fallback),
      pool_(pool),
      x_map_(graph.maps[0].along_x() ? 0 : 1),
      box_(enclosing_box(graph)),
      solver_(box_.rows / graph.period_y, box_.cols, graph.period_x),
      boundaries_(graph.period_y) {
  pool.run(graph.period_y,
           [&](Index residue, int) { boundaries_[residue] = find_boundary(residue); });
  const Index longest = std::ssize(*std::ranges::max_element(boundaries_, {}, &Boundary::size));
  for (int worker = 0; worker < pool.count(); ++worker) {
    scratch_.push_back({.rows = {3, box_.cols}, .vectors = {kBoundaryVectors, longest}});
    solver_.reserve(scratch_.back().workspace);
  }
  if (reused && !converges_on_noise()) fall_back();
}

template <class T>
auto CapacitanceSolver<T>::find_boundary(Index residue) const -> Boundary {
  const Edges &across = graph_.maps[x_map_], &down = graph_.maps[1 - x_map_];
  const Index dx = across.dx, dy = down.dy, last = solver_.rows() - 1;
  Boundary boundary;
  for (Index j = 0, y = box_.y + residue; j <= last && y < graph_.domain.rows; ++j, y += dy) {
    for (Index i = 0, x = box_.x; i < box_.cols; ++i, ++x) {
      const linalg::Node part = graph_.part(x, y);
      if (part == linalg::kNoNode) continue;
      const bool left = i >= dx && graph_.weight(across, x - dx, y) == 0,
                 right = i + dx < box_.cols && graph_.weight(across, x, y) == 0,
                 above = j > 0 && graph_.weight(down, x, y - dy) == 0,
                 below = j < last && graph_.weight(down, x, y) == 0;
      if (!(left || right || above || below)) continue;
      boundary.push_back({part,
                          solver_.source(i, j),
                          solver_.result(i, j),
                          {solver_.result(i - left * dx, j), solver_.result(i + right * dx, j),
                           solver_.result(i, j - above), solver_.result(i, j + below)}});
    }
  }
  std::ranges::stable_sort(boundary, {}, &BoundaryNode::part);
  return boundary;
}

template <class T>
bool CapacitanceSolver<T>::converges_on_noise() {
  std::minstd_rand random;
  Image<T> noise[2];
  for (int m = 0; m < 2; ++m) {
    const Box& box = graph_.maps[m].box;
    noise[m] = Image<T>(box.rows, box.cols);
    each_pixel(box, [&](Index x, Index y) { noise[m][y][x] = T(random()) / T(random.max()); });
  }
  const View<const T> maps[] = {noise[0], noise[1]};
  return solve_slabs(maps, nullptr, tuning::kCapacitanceRoundsOnNoise);
}

template <class T>
void CapacitanceSolver<T>::fall_back() {
  fallback_.emplace(graph_, fallback_method_, pool_);
  boundaries_.clear();
  scratch_.clear();
}

template <class T>
void CapacitanceSolver<T>::solve_poisson(std::span<const View<const T>> maps, RowSink<T>& sink) {
  if (!fallback_ && !solve_slabs(maps, &sink, tuning::kCapacitanceRounds)) fall_back();
  if (fallback_) fallback_->solve_poisson(maps, sink);
}

template <class T>
bool CapacitanceSolver<T>::solve_slabs(std::span<const View<const T>> maps, RowSink<T>* sink,
                                       int rounds) {
  std::atomic<bool> converges = true;
  pool_.run(graph_.period_y, [&](Index residue, int worker) {
    if (!converges) return;
    const Scratch& scratch = scratch_[worker];
    const Boundary& boundary = boundaries_[residue];
    const double scale = load(maps, residue, scratch);
    solver_.solve(scratch.workspace);
    if (scale > 0 && !boundary.empty()) {
      if (!find_sources(boundary, scale, rounds, scratch)) return converges.store(false);
      load(maps, residue, scratch);
      for (Index i = 0; i < std::ssize(boundary); ++i) {
        scratch.workspace.slab[boundary[i].source] +=
            scratch.vectors[kSources][i] * solver_.scale() * scale;
      }
      solver_.solve(scratch.workspace);
    }
    if (sink) deliver(residue, *sink, worker);
  });
  return converges;
}

// Fills the slab from the maps. Returns the size of their samples: no more than the root of the sum
// of their squares, but without its overflow.
template <class T>
double CapacitanceSolver<T>::load(std::span<const View<const T>> maps, Index residue,
                                  const Scratch& scratch) const {
  const int y_map = 1 - x_map_;
  double *across = scratch.rows[0], *above = scratch.rows[1], *below = scratch.rows[2], sum = 0;
  std::fill_n(below, box_.cols, 0.0);
  solver_.write(scratch.workspace, [&](Index j) -> SlabSolver<double>::Row {
    const Index y = box_.y + residue + j * graph_.period_y;
    std::swap(above, below);
    sum += fill_gaps(graph_, graph_.maps[x_map_], maps[x_map_], box_, y, across);
    sum += fill_gaps(graph_, graph_.maps[y_map], maps[y_map], box_, y, below);
    return {across, above, below, double(graph_.maps[x_map_].sign),
            double(graph_.maps[y_map].sign)};
  });
  if (!std::isfinite(sum)) throw NotFinite();
  return sum / std::sqrt(double(2 * solver_.rows() * box_.cols));
}

// Conjugate gradients with the rectangle as their preconditioner. The slab starts as its solution.
// From then on the residual is zero off the boundary, so the vectors need no other pixels.
template <class T>
bool CapacitanceSolver<T>::find_sources(const Boundary& boundary, double scale, int rounds,
                                        const Scratch& scratch) const {
  constexpr double kTolerance = sizeof(T) == sizeof(double) ? 1e-12 : 1e-7;
  const Index count = std::ssize(boundary);
  const Buffer<double>& slab = scratch.workspace.slab;
  const auto flux = [&](const BoundaryNode& pixel) {
    double sum = 0;
    for (const Index other : pixel.beyond) sum += slab[pixel.result] - slab[other];
    return sum;
  };
  fill(scratch.vectors, 0);
  double *sources = scratch.vectors[kSources], *residual = scratch.vectors[kResidual];
  double *direction = scratch.vectors[kDirection], *product = scratch.vectors[kProduct];
  double* direction_sources = scratch.vectors[kDirectionSources];
  for (Index i = 0; i < count; ++i) residual[i] = flux(boundary[i]) / scale;

  const double affordable =
      rounds / (1 + tuning::kBoundaryCost * double(count) / double(slab.size()));
  double before = INFINITY;
  for (int round = 0;; ++round) {
    // The residual must sum to zero on each part, and rounding spoils that.
    for (Index first = 0, end = 0; first < count; first = end) {
      while (end < count && boundary[end].part == boundary[first].part) ++end;
      const double mean = std::reduce(residual + first, residual + end) / double(end - first);
      for (Index i = first; i < end; ++i) residual[i] -= mean;
    }
    std::fill_n(slab.data(), slab.size(), 0.0);
    for (Index i = 0; i < count; ++i) slab[boundary[i].source] = residual[i] * solver_.scale();
    solver_.solve(scratch.workspace);
    double energy = 0, curvature = 0;
    for (Index i = 0; i < count; ++i) energy += residual[i] * slab[boundary[i].result];
    if (energy <= kTolerance * kTolerance) return true;
    if (!(round < tuning::kCapacitancePacedFrom ||
          energy < std::pow(kTolerance, 2 * round / affordable)))
      return false;
    const double kept = energy / std::exchange(before, energy);
    for (Index i = 0; i < count; ++i) {
      direction[i] = slab[boundary[i].result] + kept * direction[i];
      direction_sources[i] = residual[i] + kept * direction_sources[i];
      product[i] = residual[i] - flux(boundary[i]) + kept * product[i];
      curvature += direction[i] * product[i];
    }
    const double step = energy / curvature;
    for (Index i = 0; i < count; ++i) {
      sources[i] += step * direction_sources[i];
      residual[i] -= step * product[i];
    }
  }
}

template <class T>
void CapacitanceSolver<T>::deliver(Index residue, RowSink<T>& sink, int worker) const {
  const Scratch& scratch = scratch_[worker];
  const Index step = graph_.period_y;
  double* values = scratch.rows[0];
  for (Index y = (box_.y + residue) % step; y < graph_.domain.rows; y += step) {
    T* row = sink.row(y, worker) + box_.x;
    if (box_.contains(box_.x, y)) {
      solver_.read_row(scratch.workspace, (y - box_.y) / step, values);
      for (Index x = 0; x < box_.cols; ++x) {
        if (graph_.part(box_.x + x, y) != linalg::kNoNode) row[x] = T(values[x]);
      }
    }
    sink.deliver(y, worker);
  }
}

template class CapacitanceSolver<float>;
template class CapacitanceSolver<double>;

}  // namespace unshear
