#include "linalg/grid_multigrid.hpp"

#include <cmath>
#include <numeric>
#include <span>

#include "restore/tuning.hpp"

namespace unshear {
namespace {

constexpr Index kWhole = simd::kMostLanes;
// The error that is always enough, relative to the steps.
template <class T>
constexpr double kAttainable = sizeof(T) == 4 ? 1e-5 : 1e-7;

}  // namespace

template <class T>
GridMultigrid<T>::Level::Level(const Box& shape) : extents(shape.rows) {
  for (Bordered<T>* map : {&right, &down, &inverse, &source, &red, &black})
    *map = Bordered<T>(shape, 2, 2 * kWhole);
}

template <class T>
GridLevel<T> GridMultigrid<T>::Level::maps() const {
  return {right.data, down.data, inverse.data, source.data, red.data, black.data, red.stride};
}

template <class T>
GridMultigrid<T>::GridMultigrid(const Box& grid, ThreadPool& pool)
    : pool_(pool),
      solution_(grid, 2, 2 * kWhole),
      direction_(grid, 2, 2 * kWhole),
      work_(pool.count(), grid.cols + 2 * kWhole),
      row_sums_(grid.rows) {
  for (Box shape = grid;; shape = {0, 0, ceil_div(shape.cols, 2), ceil_div(shape.rows, 2)}) {
    levels_.emplace_back(shape);
    if (shape.size() <= 4) break;
  }
}

// Calls visit(y, offset, count, worker) for the extent of each row.
template <class T>
template <class Visit>
void GridMultigrid<T>::each_row(const Level& level, Visit visit) {
  const auto rows = [&](Index first, Index last, int worker) {
    for (Index y = first; y < last; ++y) {
      const auto [begin, end] = level.extents[y];
      if (begin < end) visit(y, y * level.red.stride + begin, end - begin, worker);
    }
  };
  const bool shared = level.red.rows * level.red.cols >= tuning::kSharedLevel;
  shared ? pool_.split(level.red.rows, rows) : rows(0, level.red.rows, 0);
}

template <class T>
template <class Visit>
double GridMultigrid<T>::sum_rows(const Level& level, Visit visit) {
  const auto sums = std::span(row_sums_).first(level.red.rows);
  std::ranges::fill(sums, 0);
  each_row(level, [&](Index y, Index at, Index count, int) { sums[y] = visit(y, at, count); });
  return std::reduce(sums.begin(), sums.end());
}

template <class T>
void GridMultigrid<T>::set_edges(View<const T> across, View<const T> down, View<const T> weights) {
  Level& top = levels_[0];
  const Index cols = weights.cols;
  pool_.split(weights.rows, [&](Index first, Index last, int) {
    const auto least = [](T a, T b) { return std::min(a, b); };
    for (Index y = first; y < last; ++y) {
      const T* own = weights[y];
      std::transform(own, own + cols, own + 1, top.right[y], least);
      std::transform(own, own + cols, weights[y + 1], top.down[y], least);
      Index begin = 0, end = cols;
      while (begin < end && own[begin] == 0) ++begin;
      while (begin < end && own[end - 1] == 0) --end;
      top.extents[y] = {begin / kWhole * kWhole, begin < end ? round_up(end, kWhole) : 0};
      for (const View<T>& map : {View<T>(solution_), View<T>(direction_)})
        std::fill_n(map[y], round_up(cols, kWhole), T(0));
    }
  });
  const GridLevel<T> maps = top.maps();
  each_row(top, [&](Index y, Index at, Index count, int) {
    const Index left = top.extents[y].first;
    const T *right = maps.right + at, *below = maps.down + at, *above = below - maps.stride,
            *dx = across[y] + left, *dy = down[y] + left, *dy_above = down[y - 1] + left;
    T* __restrict source = maps.source + at;
    for (Index x = 0; x < count; ++x)
      source[x] = (right[x - 1] * dx[x - 1] - right[x] * dx[x]) +
                  (above[x] * dy_above[x] - below[x] * dy[x]);
    kernels_.invert(maps, at, count);
    kernels_.start_red(maps, at, count);
  });
}

// Half the sum of the edges between two blocks makes up for how crudely blocks interpolate.
template <class T>
void GridMultigrid<T>::coarsen(const Level& fine, Level& coarse) {
  for (Index j = 0; j < coarse.red.rows; ++j) {
    const T *upper = fine.right[2 * j], *lower = fine.right[2 * j + 1],
            *down = fine.down[2 * j + 1];
    T* __restrict right = coarse.right[j], * __restrict below = coarse.down[j];
    for (Index i = 0, cols = coarse.red.cols; i < cols; ++i) {
      right[i] = (upper[2 * i + 1] + lower[2 * i + 1]) / 2;
      below[i] = (down[2 * i] + down[2 * i + 1]) / 2;
    }
    Index begin = fine.red.cols, end = 0;
    for (Index y = 2 * j; y < std::min(2 * j + 2, fine.red.rows); ++y) {
      const auto [left, last] = fine.extents[y];
      if (left < last) begin = std::min(begin, left), end = std::max(end, last);
    }
    coarse.extents[j] = {begin / 2 / kWhole * kWhole, round_up(end / 2, kWhole)};
  }
  const GridLevel<T> maps = coarse.maps();
  each_row(coarse, [&](Index, Index at, Index count, int) { kernels_.invert(maps, at, count); });
}

// The red samples have had their first half sweep. Returns the result's product with the source.
template <class T>
double GridMultigrid<T>::v_cycle(size_t depth) {
  const Level& level = levels_[depth];
  const GridLevel<T> maps = level.maps();
  const auto relax = [&](Index, Index at, Index count, int) {
    kernels_.relax_black(maps, at, count);
  };
  each_row(level, relax);
  if (depth + 1 < levels_.size()) {
    const Level& coarse = levels_[depth + 1];
    const GridLevel<T> coarse_maps = coarse.maps();
    each_row(coarse, [&](Index j, Index at, Index count, int worker) {
      kernels_.restrict_residual(maps, 2 * (j * maps.stride + coarse.extents[j].first), 2 * count,
                                 work_[worker], coarse_maps.source + at);
      kernels_.start_red(coarse_maps, at, count);
    });
    v_cycle(depth + 1);
    each_row(level, [&](Index y, Index at, Index count, int) {
      kernels_.prolong(coarse.red[y / 2] + level.extents[y].first / 2, count, maps.red + at);
    });
    each_row(level, relax);
  }
  return sum_rows(level, [&](Index y, Index at, Index count) {
    return kernels_.finish(maps, at, count, y % 2);
  });
}

template <class T>
bool GridMultigrid<T>::solve_poisson(View<const T> across, View<const T> down,
                                     View<const T> weights, double enough, View<T> out) {
  set_edges(across, down, weights);
  for (size_t depth = 1; depth < levels_.size(); ++depth)
    coarsen(levels_[depth - 1], levels_[depth]);
  const Level& top = levels_[0];
  const GridLevel<T> maps = top.maps();
  T* const p = direction_.data;
  // The black samples are not needed between cycles.
  T* const q = maps.black;
  double energy = v_cycle(0), before = INFINITY;
  enough = std::max(enough, kAttainable<T> * kAttainable<T> * energy);
  for (int round = 0; energy > 0 && round < tuning::kGridRounds; ++round) {
    const T beta = T(energy / before);
    each_row(top, [&](Index, Index at, Index count, int) {
      kernels_.turn(maps.red + at, beta, count, p + at);
    });
    const double curvature = sum_rows(top, [&](Index, Index at, Index count) {
      return kernels_.multiply(maps, at, count, p, q);
    });
    if (!(curvature > 0)) break;
    const T alpha = T(energy / curvature);
    each_row(top, [&](Index, Index at, Index count, int) {
      kernels_.advance(maps, at, count, alpha, p, q, solution_.data);
    });
    // That step gained about as much as the one before, which spares a cycle to find out.
    if (energy * std::min(energy / before + (round == 0), 1.0) <= enough) {
      energy = 0;
      break;
    }
    before = std::exchange(energy, v_cycle(0));
  }
  copy<T>(solution_, out);
  return energy <= 1e4 * enough;
}

template class GridMultigrid<float>;
template class GridMultigrid<double>;

}  // namespace unshear
