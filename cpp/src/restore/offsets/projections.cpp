#include "restore/offsets/projections.hpp"

namespace unshear {

template <class T>
Projections<T>::Projections(const Graph& graph, Canvas<T>& canvas, Workers& workers, bool tapered,
                            const Grouping& grouping)
    : graph_(graph),
      canvas_(canvas),
      workers_(workers),
      tapered_(tapered),
      periods_{grouping.period_x, grouping.period_y},
      windows_(graph, tapered),
      sums_{{graph.canvas.cols, periods_[1]}, {graph.canvas.rows, periods_[0]}},
      applied_(graph.parts),
      current_(std::max(graph.canvas.cols, graph.canvas.rows), std::max(periods_[0], periods_[1])),
      added_(std::max(graph.period_x, graph.period_y), current_.cols),
      rows_(2 * workers.count(),
            std::max(graph.canvas.cols, chunk_of(periods_[0])) + 2 * simd::kMostLanes),
      totals_(grouping.count) {}

template <class T>
std::span<const Total> Projections<T>::sum(int order) {
  if (frame_ != canvas_.frame_number()) project();
  std::ranges::fill(totals_, Total{});
  for (int axis = 0; axis < 2; ++axis) {
    add_offsets(axis);
    add_differences(axis, order);
  }
  return totals_;
}

template <class T>
void Projections<T>::project() {
  frame_ = canvas_.frame_number();
  applied_ = canvas_.applied();
  const View<const T> pixels = canvas_.fitted();
  const Index period = periods_[0], chunk = chunk_of(period);
  workers_.run(periods_[1], [&](Index residue, int worker) {
    T *row_sum = rows_[2 * worker], *folded = rows_[2 * worker + 1];
    std::fill_n(row_sum, rows_.cols, T(0));
    for (Index y = residue; y < pixels.rows; y += periods_[1]) {
      if (const T weight = windows_.down[0][y]; weight > 0)
        kernels_.add_row(pixels[y], weight, pixels.cols, row_sum);
      kernels_.fold_weighted(pixels[y], windows_.across[1].data(), pixels.cols, chunk, folded);
      double* sums = sums_[1][y];
      std::copy_n(folded, period, sums);
      for (Index first = period; first < chunk; first += period) {
        for (Index x = 0; x < period; ++x) sums[x] += folded[first + x];
      }
    }
    for (Index x = 0; x < pixels.cols; ++x) sums_[0][x][residue] = row_sum[x];
  });
}

template <class T>
void Projections<T>::add_offsets(int axis) {
  const Index own[] = {graph_.period_x, graph_.period_y}, steps[] = {1, graph_.period_x};
  const Index across = 1 - axis, residues = periods_[across];
  const Buffer<T>& window = axis == 0 ? windows_.down[0] : windows_.across[1];
  const Vector<double>& offsets = canvas_.offsets();
  fill(added_, 0);
  const bool moved = offsets != applied_;
  for (Index m = 0; moved && m < sums_[across].rows; ++m) {
    const Index residue = m % residues;
    for (Index n = 0, part = m % own[across] * steps[across]; n < own[axis];
         ++n, part += steps[axis]) {
      added_[n][residue] += window[m] * (offsets[part] - applied_[part]);
    }
  }
  for (Index n = 0, residue = 0; n < sums_[axis].rows; ++n) {
    std::transform(sums_[axis][n], sums_[axis][n] + residues, added_[residue], current_[n],
                   std::plus());
    if (++residue == own[axis]) residue = 0;
  }
}

template <class T>
void Projections<T>::add_differences(int axis, int order) {
  const Index across = 1 - axis, residues = periods_[across], steps[] = {1, periods_[0]};
  const Buffer<T>& along = axis == 0 ? windows_.across[0] : windows_.down[1];
  const Buffer<T>& window = axis == 0 ? windows_.down[0] : windows_.across[1];
  const auto taps = difference_taps(order);
  double* weights = added_[0];
  std::fill_n(weights, residues, 0.0);
  for (Index first = 0; first < sums_[across].rows; first += residues) {
    for (Index r = 0; r < std::min(residues, sums_[across].rows - first); ++r)
      weights[r] += window[first + r];
  }
  for (Index n = order / 2; n - order / 2 + order < sums_[axis].rows; ++n) {
    // No later difference needs the first of these rows, so it takes the result.
    double* difference = current_[n - order / 2];
    for (Index r = 0; r < residues; ++r) difference[r] *= taps[0];
    for (int t = 1; t <= order; ++t) {
      const double* row = difference + t * current_.stride;
      for (Index r = 0; r < residues; ++r) difference[r] += taps[t] * row[r];
    }
    Total* line =
        &totals_[axis * periods_[0] * periods_[1] + int(n) % int(periods_[axis]) * steps[axis]];
    const double weight = along[n];
    for (Index r = 0; r < residues; ++r) {
      line[r * steps[across]].sum += weight * difference[r];
      line[r * steps[across]].weight += weight * weights[r];
    }
  }
}

template class Projections<float>;
template class Projections<double>;

}  // namespace unshear
