// The phase maps of a frame, bridged, unwrapped and extended. Each island has whole turns of its
// own to choose: those that leave it the least mean, or the least change from the frame before.
#pragma once

#include "fringes/phase_maps.hpp"
#include "resample/margin.hpp"
#include "resample/row_filters.hpp"
#include "unwrap/flood.hpp"
#include "unwrap/runs.hpp"

namespace unshear {

// What is kept of the frame before.
struct PhaseHistory {
  static constexpr Index kThinning = 4;

  explicit PhaseHistory(const Box& grid) {
    for (Image<float>& map : maps) map = Image<float>(grid.rows, ceil_div(grid.cols, kThinning));
  }

  // Every few columns, and NaN where nothing was known.
  Image<float> maps[2];
  double means[2] = {};
  bool filled = false;
};

// offset + slope.(x, y), in radians at sample (x, y).
struct Ramp {
  double offset = 0;
  Point slope;
};

template <class T>
class UnwrappedPhases {
 public:
  UnwrappedPhases(const Box& grid, int count, ThreadPool& pool);

  // Adds a ramp to each map. Throws std::invalid_argument if hardly a sample is good.
  void unwrap(const PhaseMaps<T>& phases, const Ramp* ramps, PhaseHistory& history, bool follows);
  // Gives each island of another map on the grid zero mean.
  void remove_pistons(View<T> map);

  // A Bordered, extended by margin(), and zero beyond that.
  View<T> map(int c) const { return maps_[c]; }
  const Margin& margin() const { return margin_; }
  // Ones where the maps have values, and where those stand for the frame's own pixels.
  View<const std::uint8_t> known() const { return known_; }
  View<const std::uint8_t> shown() const { return shown_; }
  // Of the known samples.
  Index count() const { return count_; }
  const Box& extent() const { return extent_; }
  Index islands() const { return kept_; }
  // The bright samples beside a cut, which residues made necessary.
  Index torn() const { return torn_; }

 private:
  struct Island {
    Index size = 0;
    // For each map, the sum of its values; and of its changes, with their number.
    double sums[2] = {}, changes[2] = {}, compared[2] = {};
    bool kept = false;
  };

  std::span<const PhaseRun> runs() const { return unwrappers_[0].runs(); }
  void mark_cuts(const PhaseMaps<T>& phases, int c);
  void choose_islands();
  void lift(int c, const Ramp& ramp, PhaseHistory& history, bool follows);

  RowFilterKernels<T> kernels_ = simd::kernels<RowFilterKernels<T>>();
  Box grid_, extent_;
  int maps_count_;
  ThreadPool& pool_;
  Bordered<T> maps_[2];
  Image<std::uint8_t> known_, shown_;
  RunUnwrapper<T> unwrappers_[2];
  FloodUnwrapper<T> flood_;
  Vector<Island> islands_;
  Margin margin_;
  Index count_ = 0, kept_ = 0, torn_ = 0;
};

}  // namespace unshear
