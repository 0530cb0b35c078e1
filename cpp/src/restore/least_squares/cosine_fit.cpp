#include "restore/least_squares/cosine_fit.hpp"

#include <cmath>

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

// The place of a row in the sequence whose DFT gives the cosine transform.
Index folded(Index row, Index rows) { return row % 2 ? rows - 1 - row / 2 : row / 2; }

}  // namespace

template <class T>
CosineFit<T>::Tables::Tables(Index rows, Index cols, Index shear, simd::Level level)
    : dft(rows, level, simd::kMostLanes) {
  const Index lanes = simd::lanes<T>(level), modes = round_up(rows, lanes);
  Vector<double> eigenvalues(rows), settled(rows);
  limits = Buffer<T>(modes);
  spectrum.resize(modes);
  for (Index k = 0; k < rows; ++k) {
    roots.emplace_back(fft::root_of_unity(k, 4 * rows));
    spectrum[k] = {2 * dft.slots()[k],
                   2 * dft.slots()[k ? rows - k : 0],
                   roots[k].real(),
                   {-roots[k].imag(), roots[k].imag()}};
    const double e = eigenvalues[k] = std::pow(2 * fft::root_of_unity(k, 4 * rows).imag(), 2);
    settled[k] = (e + std::sqrt(e * e + 4 * e)) / 2;
    limits[k] = T(1 / (1 + settled[k]));
  }
  // A pivot depends on how many columns precede it in its sub-lattice, and on whether it is the
  // last. The constant mode is singular, and is held at its last column.
  Vector<double> excess = eigenvalues;
  const auto add_pivots = [&](Index count, bool last) {
    const Buffer<T>& values = pivots.emplace_back(round_up(count, lanes));
    for (Index k = last; k < count; ++k) values[k] = T(1 / (excess[k] + !last));
    return Column<T>{values.data(), values.size(), 0};
  };
  // Spare columns are a sub-lattice of their own, with zeros for pivots.
  columns.assign(round_up(cols, 2 * lanes),
                 {pivots.emplace_back(modes).data(), modes, shear * modes});
  for (Index first = 0, own = modes; first < cols; first += shear) {
    const Column<T> inner = add_pivots(std::min(own, rows), false);
    const Column<T> last = first + 2 * shear > cols ? add_pivots(rows, true) : inner;
    for (Index x = first; x < std::min(first + shear, cols); ++x) {
      columns[x] = x + shear < cols ? inner : last;
      columns[x].carry = (x - first) * modes;
    }
    for (Index k = 0; k < std::min(own, rows); ++k)
      excess[k] = eigenvalues[k] + excess[k] / (1 + excess[k]);
    // The lowest mode of a vector is the last to settle.
    while (own > lanes &&
           settled[own - lanes] - excess[own - lanes] < 0x1p-51 * (1 + settled[own - lanes]))
      own -= lanes;
  }
  slab = {nullptr,
          nullptr,
          rows,
          cols,
          shear,
          modes,
          (modes + 1) * 2 * lanes,
          reinterpret_cast<const T*>(roots.data()),
          spectrum.data(),
          columns.data(),
          limits.data()};
}

template <class T>
CosineFit<T>::CosineFit(const Graph& graph, Workers& workers)
    : graph_(graph),
      workers_(workers),
      x_map_(graph.maps[0].along_x() ? 0 : 1),
      zeros_(graph.frame.cols) {
  const Index rows = graph.frame.rows, cols = graph.frame.cols, lanes = simd::lanes<T>(level_);
  Index work_size = 0;
  tables_.reserve(2);
  for (Index height = rows / graph.period_y; height <= ceil_div(rows, graph.period_y); ++height) {
    const Tables& tables = tables_.emplace_back(height, cols, graph.period_x, level_);
    work_size = std::max({work_size, tables.dft.out_size(), tables.slab.pitch});
  }
  for (int worker = 0; worker < workers.count(); ++worker) {
    scratch_.push_back(
        {Buffer<T>(tables_.back().slab.pitch * ceil_div(cols, 2 * lanes), Start::unset),
         Buffer<T>((graph.period_x + 1) * tables_.back().slab.modes), Buffer<T>(work_size)});
  }
}

template <class T>
void CosineFit<T>::solve(std::span<const View<const T>> maps, RowSink<T>& sink) {
  const auto inside = [&](int m) {
    const Edges& map = graph_.maps[m];
    return maps[m].crop(
        {-map.tails.x, -map.tails.y, graph_.frame.cols - map.dx, graph_.frame.rows - map.dy});
  };
  workers_.run(graph_.period_y, [&](Index residue, int worker) {
    const Tables& tables =
        tables_[ceil_div(graph_.frame.rows - residue, graph_.period_y) - tables_[0].slab.rows];
    Slab<T> slab = tables.slab;
    slab.data = scratch_[worker].slab.data();
    slab.carried = scratch_[worker].carried.data();
    solve_slab(inside(x_map_), inside(1 - x_map_), residue, tables, slab, scratch_[worker]);
    deliver(maps, residue, tables, slab, sink, worker);
  });
}

template <class T>
void CosineFit<T>::solve_slab(View<const T> fx, View<const T> fy, Index residue,
                              const Tables& tables, const Slab<T>& slab,
                              const Scratch& scratch) const {
  const Index step = graph_.period_y, rows = slab.rows;
  T* work = scratch.work.data();
  const Index width = 2 * simd::lanes<T>(level_), blocks = ceil_div(slab.cols, width);

  const T scale = T(0.5) / T(rows);
  for (Index j = 0, y = residue; j < rows; ++j, y += step) {
    const Index ahead[] = {j + 1 < rows ? step * fx.stride : 0, j + 2 < rows ? step * fy.stride : 0,
                           (folded(std::min(j + 1, rows - 1), rows) - folded(j, rows)) * width};
    kernels_.divergence(slab, fx[y], scale * graph_.maps[x_map_].sign,
                        j > 0 ? fy[y - step] : zeros_.data(), j + 1 < rows ? fy[y] : zeros_.data(),
                        scale * graph_.maps[1 - x_map_].sign, folded(j, rows), ahead);
  }
  std::fill_n(slab.carried, scratch.carried.size(), T(0));
  for (Index block = 0; block < blocks; ++block) {
    tables.dft.forward(slab.data + block * slab.pitch, work);
    kernels_.eliminate(slab, work, block);
  }
  std::fill_n(slab.carried, scratch.carried.size(), T(0));
  for (Index block = blocks - 1; block >= 0; --block) {
    T* data = slab.data + block * slab.pitch;
    kernels_.substitute(slab, block, work);
    if (tables.dft.out_size() <= slab.pitch) {
      tables.dft.forward(work, data);
    } else {
      tables.dft.forward(work, work);
      std::copy_n(work, rows * width, data);
    }
  }
}

template <class T>
void CosineFit<T>::deliver(std::span<const View<const T>> maps, Index residue, const Tables& tables,
                           const Slab<T>& slab, RowSink<T>& sink, int worker) const {
  const Edges &across = graph_.maps[x_map_], &down = graph_.maps[1 - x_map_];
  const Box& frame = graph_.frame;
  const Index step = down.dy, right = graph_.canvas.cols - frame.x - frame.cols;
  // A forward DFT stands in for the inverse one, and so gives the sequence in reverse.
  const auto slot = [&](Index j) {
    const Index nearest = std::clamp<Index>(j, 0, slab.rows - 1);
    return tables.dft.slots()[nearest ? slab.rows - folded(nearest, slab.rows) : 0];
  };
  for (Index y = (frame.y + residue) % step, j = y < frame.y ? -1 : 0; y < graph_.canvas.rows;
       y += step, ++j) {
    T *row = sink.row(y, worker), *inside = row + frame.x;
    kernels_.read_row(slab, slot(j), slot(j + 1), inside);
    if (j >= 0 && j < slab.rows) {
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

template class CosineFit<float>;
template class CosineFit<double>;

}  // namespace unshear
