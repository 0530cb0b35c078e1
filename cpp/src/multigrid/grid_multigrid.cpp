#include "multigrid/grid_multigrid.hpp"

#include <cmath>
#include <numeric>
#include <span>

#include "restore/tuning.hpp"

namespace unshear {
namespace {

// The error that is always enough, relative to the steps.
template <class T>
constexpr double kAttainable = sizeof(T) == 4 ? 1e-5 : 1e-7;

}  // namespace

// Maps that began at one place in their pages would make each load wait for the store before it.
template <class T>
GridMultigrid<T>::Level::Level(const Box& shape, Index lanes)
    : shape(shape),
      half(round_up(ceil_div(shape.cols, 2), 2 * lanes) + lanes),
      extents(shape.rows) {
  Index above = 2;
  for (Bordered<T>* map : {&right, &down, &inverse, &source, &iterate})
    *map = Bordered<T>({0, 0, 2 * half, shape.rows}, above++, 0);
}

template <class T>
GridLevel<T> GridMultigrid<T>::Level::maps() const {
  return {right.data, down.data, inverse.data, source.data, iterate.data, iterate.stride, half};
}

template <class T>
GridMultigrid<T>::GridMultigrid(const Box& grid, ThreadPool& pool, bool twice)
    : pool_(pool),
      twice_(twice),
      work_(2 * pool.count(), grid.cols + 4 * simd::kMostLanes),
      row_sums_(grid.rows) {
  for (Box shape = grid;; shape = {0, 0, ceil_div(shape.cols, 2), ceil_div(shape.rows, 2)}) {
    levels_.emplace_back(shape, lanes_);
    if (shape.size() <= 4) break;
  }
  Index above = 7;
  for (Bordered<T>* map : {&solution_, &direction_, &product_})
    *map = Bordered<T>({0, 0, 2 * levels_[0].half, grid.rows}, above++, 0);
}

template <class T>
void GridMultigrid<T>::set_row(const Level& level, View<T> map, Index y, const T* row) const {
  const auto [begin, end] = level.extents[y];
  kernels_.unzip(row + 2 * begin, end - begin, level.half, map[y] + begin);
}

template <class T>
void GridMultigrid<T>::get_solution(Index y, T* row) const {
  const auto [begin, end] = levels_[0].extents[y];
  kernels_.zip(solution_[y] + begin, end - begin, levels_[0].half, row + 2 * begin);
}

// Calls each stage(y, offset, count, worker) for the extent of each row, once the stage before is
// done with that row and the next. One thread takes them all down the grid together, a row apart,
// so that the maps are read from memory once.
template <class T>
template <class... Stages>
void GridMultigrid<T>::each_row(const Level& level, const Stages&... stages) {
  const Index rows = level.shape.rows;
  const auto row = [&](const auto& stage, Index y, int worker) {
    if (y < 0 || y >= rows) return;
    const auto [begin, end] = level.extents[y];
    stage(y, y * level.iterate.stride + begin, end - begin, worker);
  };
  if (pool_.count() > 1 && level.shape.size() >= tuning::kSharedLevel) {
    const auto share = [&](const auto& stage) {
      pool_.split(rows, [&](Index first, Index last, int worker) {
        for (Index y = first; y < last; ++y) row(stage, y, worker);
      });
    };
    return (share(stages), ...);
  }
  for (Index front = 0; front + 1 < rows + Index(sizeof...(stages)); ++front) {
    Index y = front;
    (row(stages, y--, 0), ...);
  }
}

template <class T>
double GridMultigrid<T>::take_sum(const Level& level) {
  return std::reduce(row_sums_.begin(), row_sums_.begin() + level.shape.rows);
}

template <class T>
template <class Has>
void GridMultigrid<T>::set_edges(Index y, const T* right, const T* down, Has has) {
  Level& top = levels_[0];
  Index begin = 0, end = top.shape.cols;
  while (begin < end && !has(begin)) ++begin;
  while (begin < end && !has(end - 1)) --end;
  top.extents[y] = {begin < end ? begin / 2 / lanes_ * lanes_ : 0,
                    begin < end ? round_up(ceil_div(end, 2), lanes_) : 0};
  kernels_.unzip(right, ceil_div(top.shape.cols, 2), top.half, top.right[y]);
  kernels_.unzip(down, ceil_div(top.shape.cols, 2), top.half, top.down[y]);
}

template <class T>
void GridMultigrid<T>::set_weights(View<const T> right, View<const T> down) {
  for (Index y = 0; y < right.rows; ++y)
    set_edges(y, right[y], down[y], [&](Index x) {
      return right[y][x] + right[y][x - 1] + down[y][x] + down[y - 1][x] > 0;
    });
  prepare();
}

template <class T>
void GridMultigrid<T>::prepare() {
  const GridLevel<T> maps = levels_[0].maps();
  each_row(levels_[0],
           [&](Index, Index at, Index count, int) { kernels_.invert(maps, at, count); });
  for (size_t depth = 1; depth < levels_.size(); ++depth)
    coarsen(levels_[depth - 1], levels_[depth]);
}

// Half the sum of the edges between two blocks makes up for how crudely blocks interpolate.
template <class T>
void GridMultigrid<T>::coarsen(const Level& fine, Level& coarse) {
  const Index pairs = ceil_div(coarse.shape.cols, 2);
  const auto halve = [&](const T* a, const T* b, T* out) {
    std::transform(a, a + 2 * pairs, b, work_[0], [](T u, T v) { return (u + v) / 2; });
    kernels_.unzip(work_[0], pairs, coarse.half, out);
  };
  for (Index j = 0; j < coarse.shape.rows; ++j) {
    halve(fine.right[2 * j] + fine.half, fine.right[2 * j + 1] + fine.half, coarse.right[j]);
    halve(fine.down[2 * j + 1], fine.down[2 * j + 1] + fine.half, coarse.down[j]);
    Index begin = fine.half, end = 0;
    for (Index y = 2 * j; y < std::min(2 * j + 2, fine.shape.rows); ++y) {
      const auto [left, last] = fine.extents[y];
      if (left < last) begin = std::min(begin, left), end = std::max(end, last);
    }
    coarse.extents[j] = {end ? begin / 2 / lanes_ * lanes_ : 0, round_up(end / 2, lanes_)};
  }
  const GridLevel<T> maps = coarse.maps();
  each_row(coarse, [&](Index, Index at, Index count, int) { kernels_.invert(maps, at, count); });
}

// The `first` stage may change the source. Returns the result's product with that.
template <class T>
template <class First>
double GridMultigrid<T>::v_cycle(size_t depth, const First& first) {
  const Level &level = levels_[depth], *coarse = depth + 1 < levels_.size() ? &level + 1 : nullptr;
  const GridLevel<T> maps = level.maps();
  const auto start = [&](Index y, Index at, Index count, int worker) {
    first(y, at, count, worker);
    kernels_.start(maps, at, count, y % 2);
  };
  const auto relax = [&](bool red, bool wanted) {
    return [&, red, wanted](Index y, Index at, Index count, int) {
      if (wanted) kernels_.relax(maps, at, count, y % 2 == red);
    };
  };
  const auto restrict = [&](Index y, Index, Index, int worker) {
    if (!coarse || (y % 2 == 0 && y + 1 < level.shape.rows)) return;
    const Index j = y / 2;
    const auto [begin, end] = coarse->extents[j];
    kernels_.restrict_residual(maps, 2 * (j * maps.stride + begin), 2 * (end - begin),
                               work_[worker] + 2 * begin);
    set_row(*coarse, coarse->source, j, work_[worker]);
  };
  // The black samples are about to be replaced.
  const auto prolong = [&](Index y, Index at, Index count, int worker) {
    if (!coarse) return;
    const auto [begin, end] = coarse->extents[y / 2];
    kernels_.zip(coarse->iterate[y / 2] + begin, end - begin, coarse->half,
                 work_[worker] + 2 * begin);
    kernels_.add(work_[worker] + level.extents[y].first, count,
                 maps.iterate + at + y % 2 * maps.half);
  };
  const auto finish = [&](Index y, Index at, Index count, int) {
    kernels_.relax(maps, at, count, y % 2);
    if (depth == 0) row_sums_[y] = kernels_.energy(maps, at, count);
  };
  const bool again = twice_ && coarse;
  each_row(level, start, relax(false, true), relax(true, again), relax(false, again), restrict);
  if (coarse) start_cycle(depth + 1);
  each_row(level, prolong, relax(false, coarse), relax(true, again), relax(false, again), finish);
  return depth == 0 ? take_sum(level) : 0;
}

template <class T>
double GridMultigrid<T>::start_cycle(size_t depth) {
  return v_cycle(depth, [](Index, Index, Index, int) {});
}

template <class T>
bool GridMultigrid<T>::solve_poisson(View<const T> across, View<const T> down,
                                     View<const T> weights, double enough, View<T> out) {
  const Index cols = weights.cols;
  pool_.split(weights.rows, [&](Index first, Index last, int worker) {
    T *right = work_[2 * worker], *below = work_[2 * worker + 1];
    const auto least = [](T a, T b) { return std::min(a, b); };
    for (Index y = first; y < last; ++y) {
      const T *own = weights[y], *upper = weights[y - 1], *lower = weights[y + 1];
      std::transform(own, own + cols + 1, own + 1, right, least);
      std::transform(own, own + cols + 1, lower, below, least);
      set_edges(y, right, below, [own](Index x) { return own[x] != 0; });
      const auto [begin, end] = extent(y);
      const T *dx = across[y], *dy = down[y], *dy_above = down[y - 1];
      T* __restrict source = below;
      for (Index x = begin, stop = std::min(end, cols); x < stop; ++x) {
        source[x] = (least(own[x - 1], own[x]) * dx[x - 1] - right[x] * dx[x]) +
                    (least(upper[x], own[x]) * dy_above[x] - source[x] * dy[x]);
      }
      std::fill(source + std::min(end, cols), source + end, T(0));
      set_source(y, source);
    }
  });
  prepare();
  const double energy = start();
  enough = std::max(enough, kAttainable<T> * kAttainable<T> * energy);
  const double left = iterate(energy, enough, tuning::kGridRounds);
  pool_.split(out.rows, [&](Index first, Index last, int worker) {
    for (Index y = first; y < last; ++y) {
      std::fill_n(work_[worker], cols, T(0));
      get_solution(y, work_[worker]);
      std::copy_n(work_[worker], cols, out[y]);
    }
  });
  return left <= 1e4 * enough;
}

template <class T>
double GridMultigrid<T>::start() {
  return v_cycle(0, [&](Index y, Index, Index, int) {
    std::fill_n(solution_[y], solution_.cols, T(0)),
        std::fill_n(direction_[y], direction_.cols, T(0));
  });
}

template <class T>
double GridMultigrid<T>::iterate(double energy, double enough, int rounds) {
  const Level& top = levels_[0];
  const GridLevel<T> maps = top.maps();
  T *const p = direction_.data, *const q = product_.data;
  double before = INFINITY;
  for (int round = 0; energy > 0 && round < rounds; ++round) {
    const T beta = T(energy / before);
    each_row(
        top, [&](Index, Index at, Index count, int) { kernels_.turn(maps, at, count, beta, p); },
        [&](Index y, Index at, Index count, int) {
          row_sums_[y] = kernels_.multiply(maps, at, count, p, q);
        });
    const double curvature = take_sum(top);
    if (!(curvature > 0)) break;
    const auto advance = [&, alpha = T(energy / curvature)](Index, Index at, Index count, int) {
      kernels_.advance(maps, at, count, alpha, p, q, solution_.data);
    };
    // This step gains about as much as the one before, which spares a cycle to find out.
    if (energy * std::min(energy / before + (round == 0), 1.0) <= enough)
      return each_row(top, advance), 0;
    before = std::exchange(energy, v_cycle(0, advance));
  }
  return energy;
}

template class GridMultigrid<float>;
template class GridMultigrid<double>;

}  // namespace unshear
