#include "unshear/unwrap.hpp"

#include <cmath>
#include <span>
#include <stdexcept>

#include "support/buffer.hpp"
#include "unwrap/groups.hpp"
#include "unwrap/guided.hpp"
#include "unwrap/kernels.hpp"

namespace unshear {
namespace {

// In radians. Turns are counted in 32 bits, and in float must stay whole.
constexpr double kLargestPhase = 1e6;

struct Run {
  Index row, begin, end;
};

// Without residues, every path gives the same result. So each run of a row is unwrapped on its own,
// and joined to the runs above it. Returns false at the first contradiction.
template <class T>
bool unwrap_by_runs(View<const T> phase, View<T> out) {
  const auto kernels = simd::kernels<UnwrapKernels<T>>();
  std::vector<Run> runs;
  TurnGroups groups;
  std::vector<T> across(phase.cols, T(NAN)), down(phase.cols);
  for (Index y = 0, above = 0; y < phase.rows; ++y) {
    const T* row = phase[y];
    T* result = out[y];
    const Index first = std::ssize(runs);
    kernels.turns(row, row + 1, phase.cols - 1, across.data());
    for (Index x = 0; x < phase.cols; ++x) {
      result[x] = row[x];
      if (std::isnan(row[x])) continue;
      const Index begin = x;
      for (std::int32_t turns = 0; !std::isnan(across[x]); ++x) {
        turns += std::int32_t(across[x]);
        result[x + 1] = T(row[x + 1] + kTurn * turns);
      }
      runs.push_back({y, begin, x + 1});
      groups.add();
    }
    if (y > 0) kernels.turns(out[y - 1], result, phase.cols, down.data());
    for (Index here = first; above < first && here < std::ssize(runs);) {
      const Index begin = std::max(runs[above].begin, runs[here].begin),
                  end = std::min(runs[above].end, runs[here].end);
      if (begin < end) {
        const T turns = down[begin];
        if (std::any_of(&down[begin], down.data() + end, [=](T other) { return other != turns; }))
          return false;
        if (!groups.join(std::int32_t(above), std::int32_t(here), std::int32_t(turns)))
          return false;
      }
      ++(runs[above].end < runs[here].end ? above : here);
    }
    above = first;
  }
  const std::vector<std::int32_t> turns = groups.turns();
  for (Index r = std::ssize(runs) - 1; r >= 0; --r) {
    if (turns[r] == 0) continue;
    const double lift = kTurn * turns[r];
    for (T& pixel : std::span(out[runs[r].row] + runs[r].begin, runs[r].end - runs[r].begin))
      pixel = T(pixel + lift);
  }
  return true;
}

}  // namespace

template <class T>
void unwrap(View<const T> phase, View<const float> quality, View<T> out) {
  if (phase.rows * phase.cols > INT32_MAX / 2)
    throw std::invalid_argument("unwrap takes up to 2^30 pixels");
  for (Index y = 0; y < phase.rows; ++y) {
    if (std::any_of(phase[y], phase[y] + phase.cols,
                    [](T value) { return std::abs(value) > T(kLargestPhase); })) {
      throw std::invalid_argument(
          "phase is infinite or beyond 1e6 radians; mark missing data with NaN");
    }
  }
  if (!unwrap_by_runs(phase, out)) unwrap_guided(phase, quality, out);
}

template void unwrap(View<const float>, View<const float>, View<float>);
template void unwrap(View<const double>, View<const float>, View<double>);

}  // namespace unshear
