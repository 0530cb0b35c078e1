#include "restore/nullspace/projections.hpp"

#include <numeric>

namespace unshear {
namespace {

constexpr Index kOverrun = 2 * simd::kMostLanes;

Index margin(Index residues) { return Smoothness::kHighestOrder / 2 * residues + kOverrun; }

Index common_chunk(Index count, Index period, Index lanes) {
  return std::min(std::lcm(period, 2 * lanes), round_up(count, 2 * lanes));
}

}  // namespace

template <class T>
Projections<T>::Axis::Axis(Index length, Index period, const Buffer<T>& along, Index breadth,
                           Index residues, Index own, const Buffer<T>& across)
    : period(period),
      residues(residues),
      size(length * residues),
      sums(size),
      current(size + 2 * margin(residues)),
      taper(size + kOverrun),
      shares(std::min(breadth, std::lcm(residues, own))),
      weights(residues) {
  std::fill_n(current.data(), current.size(), NAN);
  for (Index n = 0; n < length; ++n) std::fill_n(&taper[n * residues], residues, along[n]);
  for (Index m = 0; m < breadth; ++m) {
    shares[m % shares.size()] += across[m];
    weights[m % residues] += across[m];
  }
}

template <class T>
Projections<T>::Projections(const Graph& graph, int threads, int order, const Grouping& grouping)
    : graph_(graph),
      tapered_(is_tapered(order)),
      windows_(graph, tapered_),
      projection_{
          windows_.across[1].data(), graph.domain.cols, grouping.period_x,
          common_chunk(graph.domain.cols, grouping.period_x, simd::lanes<T>(simd::active_level()))},
      axes_{{graph.domain.cols, grouping.period_x, windows_.across[0], graph.domain.rows,
             grouping.period_y, graph.period_y, windows_.down[0]},
            {graph.domain.rows, grouping.period_y, windows_.down[1], graph.domain.cols,
             grouping.period_x, graph.period_x, windows_.across[1]}},
      applied_(graph.parts),
      rows_(3 * threads, graph.domain.cols + grouping.period_x + 2 * kOverrun),
      totals_(grouping.count) {}

template <class T>
std::span<const Total> Projections<T>::sum(int order, std::span<const double> offsets) {
  for (int axis = 0; axis < 2; ++axis) {
    add_offsets(axis, offsets);
    add_differences(axis, order);
  }
  return totals_;
}

template <class T>
void Projections<T>::add_row(Index y, const T* row, const T* next, int worker) {
  const Index across = axes_[0].period, down = axes_[1].period, cols = graph_.domain.cols;
  T *row_sum = rows_[3 * worker], *workspace = rows_[3 * worker + 1],
    *unused = rows_[3 * worker + 2];
  if (y < down) std::fill_n(row_sum, rows_.cols, T(0));
  // A row without weight may hold NaN.
  const T weight = windows_.down[0][y];
  kernels_.project(projection_, row, next, weight, weight > 0 ? row_sum : unused, workspace,
                   &axes_[1].sums[y * across]);
  if (y + down < graph_.domain.rows) return;
  double* sums = &axes_[0].sums[y % down];
  for (Index x = 0; x < cols; ++x) sums[x * down] = row_sum[x];
}

template <class T>
void Projections<T>::add_frame(const WorkingField<T>& field, ThreadPool& pool,
                               std::span<Projections> all) {
  if (frame_ == field.frame_number()) return;
  const View<const T> pixels = field.fitted();
  const Index down = axes_[1].period;
  for (Projections& p : all) {
    if (p.axes_[1].period == down) p.frame_ = field.frame_number(), p.applied_ = field.applied();
  }
  pool.run(down, [&](Index residue, int worker) {
    for (Index y = residue; y < pixels.rows; y += down) {
      for (Projections& p : all) {
        if (p.axes_[1].period == down)
          p.add_row(y, pixels[y], pixels[y + down < pixels.rows ? y + down : y], worker);
      }
    }
  });
}

template <class T>
void Projections<T>::add_offsets(int axis, std::span<const double> offsets) {
  const Axis& a = axes_[axis];
  const Index own[] = {graph_.period_x, graph_.period_y}, steps[] = {1, graph_.period_x};
  const Index period = own[axis] * a.residues, chunk = chunk_of(period);

  pattern_.assign(chunk + kOverrun, 0.0);
  Index residue = 0, line = 0;
  for (const double share : a.shares) {
    for (Index n = 0, part = line * steps[1 - axis]; n < own[axis]; ++n, part += steps[axis]) {
      pattern_[n * a.residues + residue] += share * (offsets[part] - applied_[part]);
    }
    if (++residue == a.residues) residue = 0;
    if (++line == own[1 - axis]) line = 0;
  }
  for (Index n = period; n < chunk + kOverrun; ++n) pattern_[n] = pattern_[n - period];
  wide_.add_pattern(a.sums.data(), a.size, pattern_.data(), chunk, &a.current[margin(a.residues)]);
}

// To the kernel, the next position along the axis is the next row.
template <class T>
void Projections<T>::add_differences(int axis, int order) {
  const Axis& a = axes_[axis];
  const auto taps = difference_taps(order);
  const Index size = a.period * a.residues, chunk = chunk_of(size),
              pitch = round_up(chunk, kOverrun);
  pattern_.resize(2 * pitch);
  double *sums = pattern_.data(), *weights = sums + pitch;
  wide_.fold_differences({&a.current[margin(a.residues)], a.residues, a.size, order, taps.data()},
                         a.taper.data(), chunk, sums, weights);
  for (Index n = chunk - 1; n >= size; --n)
    sums[n - size] += sums[n], weights[n - size] += weights[n];
  const Index steps[] = {1, axes_[0].period};
  for (Index n = 0; n < a.period; ++n) {
    for (Index r = 0; r < a.residues; ++r) {
      totals_[axis * size + n * steps[axis] + r * steps[1 - axis]] = {*sums++,
                                                                      *weights++ * a.weights[r]};
    }
  }
}

template class Projections<float>;
template class Projections<double>;

}  // namespace unshear
