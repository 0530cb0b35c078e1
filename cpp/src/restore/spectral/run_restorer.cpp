#include "restore/spectral/run_restorer.hpp"

namespace unshear::spectral {

template <class T>
RunRestorer<T>::RunRestorer(const Settings& settings, Fft library, const Edges& edges,
                            ThreadPool& pool)
    : edges_(edges), pool_(pool), runs_(find_runs(edges, {0, 0, settings.cols, settings.rows})) {
  const Index shear = edges.dx + edges.dy;
  if (runs_.empty()) {
    throw std::invalid_argument(
        "the spectral methods need an unbroken run of " + std::to_string(shear) +
        " valid samples, one shear, and a map has none; use a shorter shear");
  }
  const auto periods = [&](const Run& run) { return periods_of(run.samples, shear, settings); };
  std::ranges::stable_sort(runs_, {}, periods);
  Index batch_size = 0;
  for (Index first = 0, end = 0; first < std::ssize(runs_); first = end) {
    const Index shared = periods(runs_[first]);
    while (end < std::ssize(runs_) && periods(runs_[end]) == shared) ++end;
    const simd::Level level =
        end - first <= tuning::kFewLines ? simd::kNarrowest : simd::active_level();
    const auto lanes = simd::kernels<simd::LaneKernels<T>>(level);
    for (Index run = first; run < end; run += lanes.lanes) {
      batches_.push_back({run, std::min(lanes.lanes, end - run), std::ssize(methods_), lanes});
    }
    methods_.emplace_back(settings, library, shear, shared, edges.sign, level,
                          std::min(end - first, lanes.lanes));
    batch_size = std::max(batch_size, methods_.back().batch_size());
  }
  for (int worker = 0; worker < pool.count(); ++worker) {
    scratch_.push_back({Buffer<T>(batch_size)});
    for (const LineMethod<T>& method : methods_) method.reserve(scratch_.back().work);
  }
}

template <class T>
Background RunRestorer<T>::restore(View<const T> map, View<T> out) {
  for (Scratch& scratch : scratch_) scratch.background = {};
  pool_.run(std::ssize(batches_), [&](Index batch, int worker) {
    restore_batch(batches_[batch], map, out, scratch_[worker]);
  });
  Background background;
  for (const Scratch& scratch : scratch_) background.include(scratch.background);
  return background;
}

template <class T>
void RunRestorer<T>::restore_batch(const Batch& batch, View<const T> map, View<T> out,
                                   Scratch& scratch) const {
  const bool rows = edges_.along_x();
  const Index lanes = batch.lanes.lanes, shear = edges_.dx + edges_.dy;
  // Spare lanes repeat the last run.
  const Run* runs[simd::kMostLanes];
  const T* sources[simd::kMostLanes];
  T* targets[simd::kMostLanes];
  Extents<T> extents;
  Index longest = 0;
  bool alike = rows && batch.lines == lanes;
  for (Index l = 0; l < lanes; ++l) {
    const Run& run = *(runs[l] = &runs_[batch.first + std::min(l, batch.lines - 1)]);
    const Index x = rows ? run.start : run.line, y = rows ? run.line : run.start;
    sources[l] = map[y - edges_.tails.y] + (x - edges_.tails.x);
    targets[l] = rows ? out[run.line] + run.begin : out[run.begin] + run.line;
    extents.counts[l] = shear + run.samples;
    extents.centres[l] = T(run.begin + run.end) / 2 - T(run.start);
    longest = std::max(longest, run.samples);
    alike &=
        run.start == runs[0]->start && run.samples == runs[0]->samples && run.end == runs[0]->end;
  }

  T* lines = scratch.batch.data();
  const Index map_step = rows ? 1 : map.stride, out_step = rows ? 1 : out.stride;
  if (alike) {
    batch.lanes.gather_rows(sources, longest, lines + shear * lanes);
  } else {
    for (Index n = 0; n < longest; ++n) {
      for (Index l = 0; l < lanes; ++l) {
        lines[(shear + n) * lanes + l] = n < runs[l]->samples ? sources[l][n * map_step] : T(0);
      }
    }
  }
  scratch.background.include(
      methods_[batch.method].restore(lines, shear + longest, extents, scratch.work));
  if (alike) {
    const Run& run = *runs[0];
    batch.lanes.scatter_rows(lines + (run.begin - run.start) * lanes, run.end - run.begin, targets);
    return;
  }
  for (Index n = 0; n < shear + longest; ++n) {
    for (Index l = 0; l < batch.lines; ++l) {
      const Run& run = *runs[l];
      if (run.begin + n >= run.end) continue;
      targets[l][n * out_step] = lines[(run.begin - run.start + n) * lanes + l];
    }
  }
}

template class RunRestorer<float>;
template class RunRestorer<double>;

}  // namespace unshear::spectral
