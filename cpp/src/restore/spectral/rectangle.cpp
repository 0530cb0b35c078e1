#include "restore/spectral/rectangle.hpp"

namespace unshear::spectral {
namespace {

// Columns are read and written in panels this many bytes wide.
constexpr Index kPanelBytes = 256;

}  // namespace

template <class T>
Rectangle<T>::Direction::Direction(Method chosen, const Edges& edges, Index pixels, Index lines)
    : shear(edges.dx + edges.dy),
      count(shear + (edges.along_x() ? edges.samples.cols : edges.samples.rows)),
      skip(-(edges.tails.x + edges.tails.y)),
      method(chosen, shear, count / shear - 1, edges.sign, simd::active_level(), lines) {
  std::ranges::fill(centres, T(skip) + T(pixels) / 2);
}

template <class T>
Rectangle<T>::Rectangle(const Settings& settings, const std::vector<Edges>& edges, int x_map,
                        Workers& workers)
    : x_map_(x_map),
      workers_(workers),
      x_(settings.method, edges[x_map], settings.cols, settings.rows),
      y_(settings.method, edges[1 - x_map], settings.rows, settings.cols),
      panel_(kPanelBytes / sizeof(T)),
      pistons_(settings.rows, settings.cols) {
  for (int worker = 0; worker < workers.count(); ++worker) {
    scratch_.push_back({{panel_ / lanes_.lanes, std::max(x_.count, y_.count) * lanes_.lanes},
                        {lanes_.lanes, settings.cols},
                        Buffer<T>(std::max(x_.method.work_size(), y_.method.work_size()))});
  }
}

template <class T>
Report Rectangle<T>::solve(std::span<const View<const T>> maps, View<T> out) {
  const View<const T> fx = maps[x_map_], fy = maps[1 - x_map_];
  workers_.run(ceil_div(out.cols, panel_), [&](Index task, int worker) {
    const Index x = task * panel_, width = std::min(panel_, out.cols - x);
    restore_columns(fy.crop({x, 0, width, fy.rows}), out.crop({x, 0, width, out.rows}),
                    scratch_[worker]);
  });
  constexpr Index kBand = ClosedPistons<T>::kBand;
  workers_.run(ceil_div(out.rows, kBand), [&](Index band, int worker) {
    for (Index y = band * kBand; y < std::min((band + 1) * kBand, out.rows); y += lanes_.lanes) {
      restore_rows(fx, y, out, scratch_[worker]);
    }
  });
  pistons_.solve();
  pistons_.apply(out, workers_);
  return {};
}

template <class T>
void Rectangle<T>::restore_columns(View<const T> fy, View<T> out, Scratch& scratch) const {
  const Index lanes = lanes_.lanes;
  const View<T> batches = scratch.batches;
  lanes_.gather_columns(fy, batches[0] + y_.shear * lanes, batches.stride);
  for (Index b = 0; b * lanes < out.cols; ++b) {
    y_.method.restore(batches[b], y_.count, y_.centres, scratch.work.data());
  }
  lanes_.scatter_columns(batches[0] + y_.skip * lanes, batches.stride, out);
}

template <class T>
void Rectangle<T>::restore_rows(View<const T> fx, Index first, View<T> out, Scratch& scratch) {
  const Index lanes = lanes_.lanes, used = std::min(lanes, out.rows - first);
  const T* sources[simd::kMostLanes];
  T* restored[simd::kMostLanes];
  for (Index l = 0; l < lanes; ++l) {
    sources[l] = fx[first + std::min(l, used - 1)];
    restored[l] = scratch.rows[l];
  }
  T* batch = scratch.batches[0];
  lanes_.gather_rows(sources, fx.cols, batch + x_.shear * lanes);
  x_.method.restore(batch, x_.count, x_.centres, scratch.work.data());
  lanes_.scatter_rows(batch + x_.skip * lanes, out.cols, restored);
  for (Index l = 0; l < used; ++l) pistons_.merge_row(first + l, restored[l], out[first + l]);
}

template class Rectangle<float>;
template class Rectangle<double>;

}  // namespace unshear::spectral
