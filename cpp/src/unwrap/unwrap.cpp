#include "unshear/unwrap.hpp"

#include <cmath>
#include <span>
#include <stdexcept>

#include "base/buffer.hpp"
#include "base/require.hpp"
#include "unshear/limits.hpp"
#include "unwrap/quality_guided.hpp"
#include "unwrap/wrap_groups.hpp"
#include "unwrap/wrapped_rows.hpp"

namespace unshear {
namespace {

// In radians. Turns are counted in 32 bits, and in float must stay whole.
constexpr double kLargestPhase = 1e6;

void check_range(double peak) {
  if (peak > kLargestPhase)
    throw std::invalid_argument(
        "phase is infinite or beyond 1e6 radians; mark missing data with NaN");
}

struct Run {
  Index row, begin, end;
};

// Without residues, every path gives the same result. So each run of a row is unwrapped on its own,
// and joined to the runs above it. Returns false at the first contradiction.
template <class T>
bool unwrap_by_runs(View<const T> phase, View<T> out) {
  const auto kernels = simd::kernels<UnwrapKernels<T>>();
  Vector<Run> runs;
  WrapGroups groups;
  for (Index y = 0, above = 0; y < phase.rows; ++y) {
    const T* row = phase[y];
    T* result = out[y];
    check_range(kernels.peak(row, phase.cols));
    const Index first = std::ssize(runs);
    for (Index x = 0; x < phase.cols;) {
      if (std::isnan(row[x])) {
        result[x++] = NAN;
        continue;
      }
      // Most runs thus need no second pass.
      const T whole = y > 0 ? std::nearbyint((out[y - 1][x] - row[x]) * T(1 / kTwoPi)) : 0;
      runs.push_back(
          {y, x,
           x + kernels.follow(row + x, phase.cols - x, std::isnan(whole) ? 0 : whole, result + x)});
      groups.add();
      x = runs.back().end;
    }
    for (Index here = first; above < first && here < std::ssize(runs);) {
      const Index begin = std::max(runs[above].begin, runs[here].begin),
                  end = std::min(runs[above].end, runs[here].end);
      if (begin < end) {
        const T turns = std::nearbyint((out[y - 1][begin] - result[begin]) * T(1 / kTwoPi));
        if (!kernels.agree(out[y - 1] + begin, result + begin, end - begin, turns)) return false;
        if (!groups.join(std::int32_t(above), std::int32_t(here), std::int32_t(turns)))
          return false;
      }
      ++(runs[above].end < runs[here].end ? above : here);
    }
    above = first;
  }
  const Vector<std::int32_t> turns = groups.turns();
  for (Index r = std::ssize(runs) - 1; r >= 0; --r) {
    if (turns[r] == 0) continue;
    const double lift = kTwoPi * turns[r];
    for (T& pixel : std::span(out[runs[r].row] + runs[r].begin, runs[r].end - runs[r].begin))
      pixel = T(pixel + lift);
  }
  return true;
}

}  // namespace

template <class T>
void unwrap(View<const T> phase, View<const float> quality, View<T> out) {
  require_array("phase", phase);
  require_optional("quality", quality, Extent(phase).frame());
  require_output("out", out, Extent(phase).frame());
  require_apart("out", out, phase);
  require_apart("out", out, quality);
  if (unwrap_by_runs(phase, out)) return;
  const auto kernels = simd::kernels<UnwrapKernels<T>>();
  for (Index y = 0; y < phase.rows; ++y) check_range(kernels.peak(phase[y], phase.cols));
  require_memory(double(phase.rows * phase.cols) * (36 + sizeof(T)), "unwrapping");
  unwrap_by_quality(phase, quality, out);
}

template void unwrap(View<const float>, View<const float>, View<float>);
template void unwrap(View<const double>, View<const float>, View<double>);

}  // namespace unshear
