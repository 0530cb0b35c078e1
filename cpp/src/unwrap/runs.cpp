#include "unwrap/runs.hpp"

#include <cmath>

#include "base/require.hpp"

namespace unshear {

// Turns are counted in 32 bits, and in float must stay whole.
void require_phase_range(double peak) {
  if (peak > 1e6) refuse("phase is infinite or beyond 1e6 radians; mark missing data with NaN");
}

template <class T>
void RunUnwrapper<T>::reserve(const Box& frame) {
  const Index most = frame.rows * ((frame.cols + 1) / 2);
  runs_.reserve(most), groups_.reserve(most), roots_.reserve(most);
}

template <class T>
bool RunUnwrapper<T>::unwrap_by_runs(View<const T> phase, View<T> out, bool persist) {
  runs_.clear(), groups_.clear();
  bool consistent = true;
  for (Index y = 0, above = 0; y < phase.rows; ++y) {
    const T* row = phase[y];
    T* result = out[y];
    require_phase_range(kernels_.peak(row, phase.cols));
    const Index first = std::ssize(runs_);
    for (Index x = 0; x < phase.cols;) {
      if (std::isnan(row[x])) {
        result[x++] = NAN;
        continue;
      }
      // Most runs thus need no second pass.
      const T whole = y > 0 ? std::nearbyint((out[y - 1][x] - row[x]) * T(1 / kTwoPi)) : 0;
      runs_.push_back({y, x,
                       x + kernels_.follow(row + x, phase.cols - x, std::isnan(whole) ? 0 : whole,
                                           result + x)});
      groups_.add();
      x = runs_.back().end;
    }
    for (Index here = first; above < first && here < std::ssize(runs_);) {
      const Index begin = std::max(runs_[above].begin, runs_[here].begin),
                  end = std::min(runs_[above].end, runs_[here].end);
      if (begin < end) {
        const T turns = std::nearbyint((out[y - 1][begin] - result[begin]) * T(1 / kTwoPi));
        consistent &= kernels_.agree(out[y - 1] + begin, result + begin, end - begin, turns);
        consistent &= groups_.join(std::int32_t(above), std::int32_t(here), std::int32_t(turns));
        if (!consistent && !persist) return false;
      }
      ++(runs_[above].end < runs_[here].end ? above : here);
    }
    above = first;
  }
  join_runs(out);
  return consistent;
}

template <class T>
void RunUnwrapper<T>::join_runs(View<T> out) {
  roots_.assign(runs_.size(), {});
  islands_ = 0;
  for (std::int32_t r = 0; r < std::ssize(runs_); ++r) {
    const WrapGroups::Link link = groups_.find(r);
    WrapGroups::Link& root = roots_[link.parent];
    if (root.parent < 0) root = {std::int32_t(islands_++), link.turns};
    PhaseRun& run = runs_[r];
    run.island = root.parent;
    if (link.turns == root.turns) continue;
    const double lift = kTwoPi * (link.turns - root.turns);
    for (T& pixel : std::span(out[run.row] + run.begin, run.end - run.begin))
      pixel = T(pixel + lift);
  }
}

template class RunUnwrapper<float>;
template class RunUnwrapper<double>;

}  // namespace unshear
