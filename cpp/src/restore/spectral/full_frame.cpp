#include "restore/spectral/full_frame.hpp"

#include <cmath>
#include <numeric>

#include "restore/tuning.hpp"
namespace unshear::spectral {
namespace {

// Sums over rows are kept for bands this high, so that they do not depend on the thread count.
constexpr Index kBand = 64;

}  // namespace

template <class T>
FullFrameSolver<T>::Direction::Direction(const Settings& settings, Fft library, const Edges& edges,
                                         Index length, Index lines)
    : shear(edges.dx + edges.dy),
      count(shear + (edges.along_x() ? edges.box.cols : edges.box.rows)),
      skip(-(edges.tails.x + edges.tails.y)),
      pixels(length),
      sign(edges.sign),
      method(settings, library, shear, periods_of(count - shear, shear, settings), edges.sign,
             simd::active_level(), lines),
      weights(count),
      means(lines + simd::kMostLanes),
      drifts(lines + simd::kMostLanes) {
  std::ranges::fill(extents.counts, count);
  std::ranges::fill(extents.centres, T(skip) + T(length) / 2);
  // A sample counts once for each pixel of its residue that it comes before.
  Vector<Index> later(shear);
  Index steps = 0;
  for (Index n = count - 1; n >= 0; --n) {
    const Index counted = later[n % shear] += n >= skip && n < skip + pixels;
    weights[n] = T(counted) / T(pixels) * (n < shear ? 1 : sign);
    if (n >= shear) steps += counted;
  }
  drift_weight = T(steps) / T(pixels);
}

template <class T>
FullFrameSolver<T>::FullFrameSolver(const Settings& settings, const Route& route,
                                    const Vector<Edges>& edges, ThreadPool& pool)
    : x_map_(edges[0].along_x() ? 0 : 1),
      route_(describe_spectral(settings.method, route)),
      allocates_(calls_fftw(settings, route)),
      drifting_(settings.method == Method::resample),
      pool_(pool),
      x_(settings, route.fft, edges[x_map_], settings.cols, settings.rows),
      y_(settings, route.fft, edges[1 - x_map_], settings.rows, settings.cols),
      panel_(tuning::kPanelBytes / sizeof(T)),
      a_start_(settings.rows + simd::kMostLanes, x_.shear),
      b_start_(y_.shear, settings.cols),
      band_sums_(ceil_div(settings.rows, kBand), x_.count),
      column_pistons_(settings.cols) {
  for (int worker = 0; worker < pool.count(); ++worker) {
    scratch_.push_back(
        {{panel_ / lanes_.lanes, std::max(x_.method.batch_size(), y_.method.batch_size())}});
    x_.method.reserve(scratch_.back().work);
    y_.method.reserve(scratch_.back().work);
  }
}

// With a and b at zero mean along their lines, Tian's pistons are the row means of b and the column
// means of a.
template <class T>
Report FullFrameSolver<T>::solve(std::span<const View<const T>> maps, View<T> out, Estimate) {
  const View<const T> fx = maps[x_map_], fy = maps[1 - x_map_];
  for (Scratch& scratch : scratch_) scratch.background = {};
  pool_.run(ceil_div(out.cols, panel_),
            [&](Index panel, int worker) { start_columns(fy, panel * panel_, scratch_[worker]); });
  pool_.run(band_sums_.rows, [&](Index band, int worker) {
    std::fill_n(band_sums_[band], x_.count, T(0));
    const Index end = std::min((band + 1) * kBand, out.rows), step = 2 * lanes_.lanes;
    for (Index y = band * kBand; y < end; y += step) {
      start_rows(fx, y, std::min(step, end - y), scratch_[worker]);
    }
  });
  find_column_pistons();
  pool_.run(y_.shear, [&](Index residue, int worker) {
    merge_residue(fx, fy, residue, out, scratch_[worker]);
  });
  Background background;
  for (const Scratch& scratch : scratch_) background.include(scratch.background);
  return {.unevenness = background.unevenness()};
}

// Finds the first periods, drifts and means of the lines in the scratch.
template <class T>
void FullFrameSolver<T>::start_lines(Direction& lines, Index first, Index count, Scratch& scratch) {
  const Index lanes = lanes_.lanes;
  const View<T> batches =
      scratch.batches.crop({0, 0, scratch.batches.cols, ceil_div(count, lanes)});
  scratch.background.include(
      lines.method.start(batches, lines.count, lines.extents, &lines.drifts[first], scratch.work));
  for (Index b = 0; b < batches.rows; ++b) {
    kernels_.weigh(batches[b], lines.weights.data(), lines.count, &lines.means[first + b * lanes]);
  }
  const T mean = add(&lines.drifts[first], -lines.drift_weight, count, &lines.means[first]);
  if (!std::isfinite(mean)) throw NotFinite();
}

template <class T>
void FullFrameSolver<T>::start_columns(View<const T> fy, Index first, Scratch& scratch) {
  const Index width = std::min(panel_, fy.cols - first);
  const View<T> batches = scratch.batches;
  lanes_.gather_columns(fy.crop({first, 0, width, fy.rows}), batches[0] + y_.shear * lanes_.lanes,
                        batches.stride);
  start_lines(y_, first, width, scratch);
  lanes_.scatter_columns(batches[0], batches.stride, b_start_.crop({first, 0, width, y_.shear}));
}

template <class T>
void FullFrameSolver<T>::start_rows(View<const T> fx, Index first, Index count, Scratch& scratch) {
  const Index lanes = lanes_.lanes;
  T* sums = band_sums_[first / kBand];
  for (Index b = 0; b * lanes < count; ++b) {
    // Spare lanes repeat the last row.
    const T* sources[simd::kMostLanes];
    for (Index l = 0; l < lanes; ++l) sources[l] = fx[first + std::min(b * lanes + l, count - 1)];
    lanes_.gather_rows(sources, fx.cols, scratch.batches[b] + x_.shear * lanes);
    for (Index l = 0; l < std::min(lanes, count - b * lanes); ++l) {
      add(sources[l], 1, fx.cols, sums + x_.shear);
    }
  }
  start_lines(x_, first, count, scratch);
  for (Index b = 0; b * lanes < count; ++b) {
    T* targets[simd::kMostLanes];
    for (Index l = 0; l < lanes; ++l) targets[l] = a_start_[first + b * lanes + l];
    lanes_.scatter_rows(scratch.batches[b], x_.shear, targets);
  }
  for (Index y = first; y < first + count; ++y) add(a_start_[y], 1, x_.shear, sums);
}

// The column means of a are the row that its mean first period and mean differences give.
template <class T>
void FullFrameSolver<T>::find_column_pistons() {
  const Index rows = y_.pixels, cols = x_.pixels;
  const auto mean = [](const Buffer<T>& values, Index count) {
    return T(std::reduce(&values[0], &values[count], 0.0) / double(count));
  };
  T *mean_row = scratch_[0].batches[0], *a_means = scratch_[0].batches[1];
  std::fill_n(mean_row, x_.count, T(0));
  for (Index band = 0; band < band_sums_.rows; ++band) {
    add(band_sums_[band], T(1) / T(rows), x_.count, mean_row);
  }
  kernels_.rebuild_row(mean_row, mean_row + x_.shear, x_.count, x_.shear, x_.sign,
                       mean(x_.drifts, rows), mean_row, a_means);
  // This gives the merged map zero mean.
  const T level = mean(x_.means, rows) + mean(y_.means, cols);
  for (Index x = 0; x < cols; ++x) column_pistons_[x] = a_means[x_.skip + x] - y_.means[x] - level;
  if (!std::isfinite(mean(column_pistons_, cols))) throw NotFinite();
}

// Walks down the rows that are a whole number of shears apart, and rebuilds a and b on the way.
template <class T>
void FullFrameSolver<T>::merge_residue(View<const T> fx, View<const T> fy, Index residue,
                                       View<T> out, Scratch& scratch) {
  T *a = scratch.batches[0], *b = b_start_[residue];
  T b_mean = add(b, 0, out.cols, b);
  for (Index n = residue; n < y_.skip + out.rows; n += y_.shear) {
    if (n >= y_.shear) {
      b_mean =
          kernels_.accumulate(fy[n - y_.shear], y_.sign, out.cols, fy[std::min(n, fy.rows - 1)], b);
      if (drifting_) b_mean = add(y_.drifts.data(), -1, out.cols, b);
    }
    const Index y = n - y_.skip, next = y + y_.shear < out.rows ? y + y_.shear : y;
    if (y < 0) continue;
    kernels_.rebuild_row(a_start_[y], fx[y], x_.count, x_.shear, x_.sign, x_.drifts[y], fx[next],
                         a);
    kernels_.merge(a + x_.skip, b, b_mean - x_.means[y], column_pistons_.data(), out.cols,
                   out[next], out[y]);
  }
}

template class FullFrameSolver<float>;
template class FullFrameSolver<double>;

}  // namespace unshear::spectral
