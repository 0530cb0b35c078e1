#include "restore/spectral/rectangle.hpp"

#include <cmath>
#include <numeric>

namespace unshear::spectral {
namespace {

// Columns are read in panels this many bytes wide.
constexpr Index kPanelBytes = 256;
// Sums over rows are kept for bands this high, so that they do not depend on the thread count.
constexpr Index kBand = 64;

}  // namespace

template <class T>
Rectangle<T>::Direction::Direction(const Settings& settings, const Edges& edges, Index length,
                                   Index lines)
    : shear(edges.dx + edges.dy),
      count(shear + (edges.along_x() ? edges.box.cols : edges.box.rows)),
      skip(-(edges.tails.x + edges.tails.y)),
      pixels(length),
      sign(edges.sign),
      method(settings, shear, periods_of(count - shear, shear, settings), edges.sign,
             simd::active_level(), lines) {
  std::ranges::fill(extents.counts, count);
  std::ranges::fill(extents.centres, T(skip) + T(length) / 2);
}

template <class T>
Rectangle<T>::Rectangle(const Settings& settings, const Vector<Edges>& edges, int x_map,
                        Workers& workers)
    : x_map_(x_map),
      workers_(workers),
      x_(settings, edges[x_map], settings.cols, settings.rows),
      y_(settings, edges[1 - x_map], settings.rows, settings.cols),
      panel_(kPanelBytes / sizeof(T)),
      first_period_(y_.shear, settings.cols),
      band_sums_(ceil_div(settings.rows, kBand), settings.cols),
      a_row_means_(settings.rows + simd::kMostLanes),
      b_column_means_(settings.cols + simd::kMostLanes),
      column_pistons_(settings.cols) {
  for (int worker = 0; worker < workers.count(); ++worker) {
    scratch_.push_back(
        {{panel_ / lanes_.lanes, std::max(x_.method.batch_size(), y_.method.batch_size())},

         Buffer<T>(std::max(x_.method.work_size(), y_.method.work_size()))});
  }
}

// With a and b at zero mean along their lines, Tian's pistons are the row means of b and the column
// means of a.
template <class T>
Report Rectangle<T>::solve(std::span<const View<const T>> maps, View<T> out, bool) {
  const View<const T> fx = maps[x_map_], fy = maps[1 - x_map_];
  for (Scratch& scratch : scratch_) scratch.background = {};
  workers_.run(ceil_div(out.cols, panel_), [&](Index panel, int worker) {
    restore_columns(fy, panel * panel_, scratch_[worker]);
  });
  workers_.run(band_sums_.rows, [&](Index band, int worker) {
    std::fill_n(band_sums_[band], out.cols, T(0));
    for (Index y = band * kBand; y < std::min((band + 1) * kBand, out.rows); y += lanes_.lanes) {
      restore_rows(fx, y, out, scratch_[worker]);
    }
  });
  find_column_pistons();
  workers_.run(y_.shear, [&](Index residue, int) { merge_residue(fy, residue, out); });
  Background background;
  for (const Scratch& scratch : scratch_) background.include(scratch.background);
  return {.unevenness = background.unevenness()};
}

template <class T>
void Rectangle<T>::restore_columns(View<const T> fy, Index first, Scratch& scratch) {
  const Index lanes = lanes_.lanes, width = std::min(panel_, fy.cols - first);

  const View<T> batches = scratch.batches;
  lanes_.gather_columns(fy.crop({first, 0, width, fy.rows}), batches[0] + y_.shear * lanes,
                        batches.stride);
  for (Index b = 0; b * lanes < width; ++b) {
    scratch.background.include(
        y_.method.restore(batches[b], y_.count, y_.extents, scratch.work.data()));
    kernels_.line_means(batches[b] + y_.skip * lanes, y_.pixels,
                        &b_column_means_[first + b * lanes]);
  }
  lanes_.scatter_columns(batches[0], batches.stride,
                         first_period_.crop({first, 0, width, y_.shear}));
}

template <class T>
void Rectangle<T>::restore_rows(View<const T> fx, Index first, View<T> a, Scratch& scratch) {
  // Spare lanes repeat the last row, and land in memory that is free by then.
  const Index lanes = lanes_.lanes, used = std::min(lanes, a.rows - first);
  const T* sources[simd::kMostLanes];
  T* targets[simd::kMostLanes];
  for (Index l = 0; l < lanes; ++l) {
    sources[l] = fx[first + std::min(l, used - 1)];
    targets[l] = l < used ? a[first + l] : scratch.batches[1];
  }
  T* batch = scratch.batches[0];
  lanes_.gather_rows(sources, fx.cols, batch + x_.shear * lanes);
  scratch.background.include(x_.method.restore(batch, x_.count, x_.extents, scratch.work.data()));
  kernels_.line_means(batch + x_.skip * lanes, a.cols, &a_row_means_[first]);
  lanes_.scatter_rows(batch + x_.skip * lanes, a.cols, targets);
  for (Index l = 0; l < used; ++l)
    kernels_.accumulate(targets[l], 1, a.cols, band_sums_[first / kBand]);
}

template <class T>
void Rectangle<T>::find_column_pistons() {
  const Index rows = y_.pixels, cols = x_.pixels;
  T* pistons = column_pistons_.data();
  std::fill_n(pistons, cols, T(0));
  T mean = kernels_.accumulate(b_column_means_.data(), -1, cols, pistons);
  for (Index band = 0; band < band_sums_.rows; ++band) {
    mean = kernels_.accumulate(band_sums_[band], T(1) / T(rows), cols, pistons);
  }
  if (!std::isfinite(mean)) throw NotFinite();
  const double b_mean =
      std::reduce(&b_column_means_[0], &b_column_means_[cols], 0.0) / double(cols);
  // This gives the merged map zero mean.
  for (Index x = 0; x < cols; ++x) pistons[x] -= T(mean + 2 * b_mean);
}

// Walks down the rows that are a whole number of shears apart, and rebuilds b on the way.
template <class T>
void Rectangle<T>::merge_residue(View<const T> fy, Index residue, View<T> a) {
  T* b = first_period_[residue];
  T b_mean = kernels_.accumulate(b, 0, a.cols, b);
  for (Index n = residue; n < y_.skip + a.rows; n += y_.shear) {
    if (n >= y_.shear) b_mean = kernels_.accumulate(fy[n - y_.shear], y_.sign, a.cols, b);
    const Index y = n - y_.skip;
    if (y < 0) continue;
    kernels_.merge(a[y], b, b_mean - a_row_means_[y], column_pistons_.data(), a.cols,
                   a[y + y_.shear < a.rows ? y + y_.shear : y], fy[std::min(n, fy.rows - 1)]);
  }
}

template class Rectangle<float>;
template class Rectangle<double>;

}  // namespace unshear::spectral
