// The wavefront in the making: the fitted values, plus one offset for each part.
#pragma once

#include <numeric>

#include "base/thread_pool.hpp"
#include "restore/graph.hpp"
#include "restore/nullspace/stencils.hpp"
#include "restore/row_sink.hpp"

namespace unshear {

// Whole periods that are at least a few vectors long.
constexpr Index chunk_of(Index period) { return round_up(2 * simd::kMostLanes, period); }

template <class T>
class WorkingField final : public RowSink<T> {
 public:
  // Reached pixels start as zero. All others, and a border around the field, stay NaN.
  // Unless they are `stored` here, the caller keeps the frame's pixels, in the `out` of `write`.
  WorkingField(const Graph& graph, ThreadPool& pool, bool stored = true);

  // A new frame: deliver its rows, or summarise those kept elsewhere, and then restart, which makes
  // all offsets zero. Throws NotFinite.
  T* row(Index y, int) override { return pixels_[y]; }
  void deliver(Index y, int) override {
    const Box& frame = graph_.frame;
    if (frame.contains(frame.x, y))
      summarise(y - frame.y, kernels_.summarise(pixels_[y] + frame.x, frame.cols));
  }
  void summarise(Index frame_row, RowSummary summary) { row_summaries_[frame_row] = summary; }
  void restart();
  Index frame_number() const { return frame_number_; }

  // Changes here take effect when the pixels are next read.
  Vector<double>& offsets() { return offsets_; }
  View<const T> pixels();
  // The pixels as they stand, and the offsets that they have.
  View<const T> fitted() const { return pixels_; }
  const Vector<double>& applied() const { return applied_; }
  // The pixels of the frame that edges reach.
  double count() const { return std::reduce(part_sizes_.begin(), part_sizes_.end()); }
  // About the largest magnitude in the frame, and never zero.
  double scale() const { return scale_; }

  // Changes the offsets so that each island has zero mean.
  void remove_piston();
  // Writes the frame. Returns its rms if asked to `measure` it.
  double write(View<T> out, bool measure);

 private:
  struct Sum {
    double count = 0, total = 0;
  };

  void mark_unreached();
  // to = from, the pixels of `box`, with the offsets that they still lack. Then calls done(row).
  template <class Done>
  void add_offsets(const Box& box, View<const T> from, View<T> to, Done done);

  const Graph& graph_;
  ThreadPool& pool_;
  OffsetKernels<T> kernels_ = simd::kernels<OffsetKernels<T>>();
  Image<T> storage_;
  View<T> pixels_;
  Vector<double> offsets_, applied_;
  Image<T> patterns_;
  // The pixels of each part that lie in the frame.
  Vector<double> part_sizes_;
  Vector<RowSummary> row_summaries_;
  Vector<double> row_powers_;
  Vector<Sum> island_sums_;
  // The frame's sum without offsets.
  double total_ = 0, scale_ = 1;
  Index frame_number_ = 0;
};

}  // namespace unshear
