// The wavefront in the making: the fitted values, plus one offset for each part.
#pragma once

#include "restore/graph.hpp"
#include "restore/offsets/kernels.hpp"
#include "support/workers.hpp"

namespace unshear {

// Whole periods that are at least a few vectors long.
constexpr Index chunk_of(Index period) { return round_up(2 * simd::kMostLanes, period); }

template <class T>
class Canvas {
 public:
  // Reached pixels start as zero. All others, and a border around the canvas, stay NaN.
  Canvas(const Graph& graph, Workers& workers);

  // A new frame: write its values to fitted(), announce each row of the frame while it is still in
  // the cache, and then restart, which makes all offsets zero. Throws NotFinite.
  View<T> fitted() { return pixels_; }
  void announce_row(Index y) {
    row_summaries_[y] = kernels_.summarise(pixels_.crop(graph_.frame)[y], graph_.frame.cols);
  }
  void restart();

  // Changes here take effect when the pixels are next read.
  std::vector<double>& offsets() { return offsets_; }
  View<const T> pixels();
  // About the largest magnitude in the frame, and never zero.
  double scale() const { return scale_; }

  // Writes the frame, with zero mean on each island, and returns its rms.
  double write(View<T> out);

 private:
  struct Sum {
    double count = 0, total = 0;
  };

  void remove_island_means();
  // to = the pixels of `box`, with the offsets that they still lack. Then calls done(row).
  template <class Done>
  void add_offsets(const Box& box, View<T> to, Done done);

  const Graph& graph_;
  Workers& workers_;
  OffsetKernels<T> kernels_ = simd::kernels<OffsetKernels<T>>();
  Image<T> storage_;
  View<T> pixels_;
  std::vector<double> offsets_, applied_;
  Image<T> patterns_;
  // The pixels of each part that lie in the frame.
  std::vector<double> part_sizes_;
  std::vector<RowSummary> row_summaries_;
  std::vector<double> row_powers_;
  std::vector<Sum> island_sums_;
  // The frame's sum without offsets.
  double total_ = 0, scale_ = 1;
};

}  // namespace unshear
