#include "unshear/unwrap.hpp"

#include <mutex>

#include "base/fork_safe_mutex.hpp"
#include "base/require.hpp"
#include "base/statistics.hpp"
#include "unshear/limits.hpp"
#include "unwrap/guide.hpp"
#include "unwrap/min_cost_flow.hpp"
#include "unwrap/runs.hpp"

namespace unshear {
namespace {

// The range of a phase that plainly has another period, or 0. A few lines of it tell.
template <class T>
double find_odd_range(View<const T> phase, double period) {
  constexpr Index kLines = 4;
  double low = INFINITY, high = -INFINITY, jump = 0, fraction = 0;
  const auto scan = [&](const T* first, Index stride, Index count) {
    for (Index n = 0; n < count; ++n) {
      const double value = first[n * stride];
      low = std::min(low, value), high = std::max(high, value);
      if (n > 0) jump = std::max(jump, std::abs(value - first[(n - 1) * stride]));
      if (fraction == 0) fraction = std::max(fraction, std::abs(value - std::round(value)));
    }
  };
  for (Index n = 1; n <= kLines; ++n) {
    scan(phase[n * phase.rows / (kLines + 1)], 1, phase.cols);
    if (n % 2) scan(phase.data + n * phase.cols / kLines, phase.stride, phase.rows);
  }
  const double range = high - low;
  const bool wraps = jump > 0.8 * range,
             counts = period == kRadians && fraction == 0 && range > 2 * period,
             cycles = period == kRadians && range > 0.97 && range <= 1 && jump < range;
  return counts || (wraps && (range > 4 * period || cycles)) ? range : 0;
}

template <class T>
void unwrap_radians(View<const T> phase, View<const float> quality, View<T> out) {
  if (RunUnwrapper<T>().unwrap_by_runs(phase, out, false)) return;
  const auto kernels = simd::kernels<UnwrapKernels<T>>();
  for (Index y = 0; y < phase.rows; ++y) require_phase_range(kernels.peak(phase[y], phase.cols));
  if (!Arena::active()) require_memory(double(phase.rows * phase.cols) * 32, "unwrapping");
  const Guide guide = find_guide(phase, quality);
  const Image<std::int32_t> turns = unwrap_by_flow(guide, [&](Index x, Index y) {
    return std::int32_t(std::nearbyint(phase[y][x] / kRadians - guide.cycles[y][x]));
  });
  for (Index y = 0; y < phase.rows; ++y)
    kernels.lift(phase[y], guide.cycles[y], turns[y], phase.cols, out[y]);
}

// Each island gets the whole turns that bring it nearest to the frame before.
template <class T>
void follow(View<const T> previous, double period, View<T> work, View<T> out) {
  const Image<T> known(out.rows, out.cols, Start::unset);
  each_pixel({0, 0, out.cols, out.rows}, [&](Index x, Index y) { known[y][x] = out[y][x] * 0; });
  RunUnwrapper<T> islands;
  islands.unwrap_by_runs(known, work, true);
  Vector<double> sums(islands.islands()), counts(islands.islands());
  for (const auto& [y, begin, end, island] : islands.runs()) {
    for (Index x = begin; x < end; ++x) {
      if (std::isfinite(previous[y][x]))
        sums[island] += previous[y][x] - out[y][x], counts[island] += 1;
    }
  }
  for (const auto& [y, begin, end, island] : islands.runs()) {
    const double lift = period * std::round(sums[island] / std::max(counts[island], 1.0) / period);
    for (Index x = begin; x < end; ++x) out[y][x] = T(out[y][x] + lift);
  }
}

}  // namespace

template <class T>
Report unwrap(View<const T> phase, View<const float> quality, View<T> out, double period,
              View<const std::type_identity_t<T>> previous) {
  require_array("phase", phase);
  const Box frame = Extent(phase).frame();
  require_optional("quality", quality, frame);
  require_optional("previous", previous, frame);
  require_output("out", out, frame);
  require_positive("period", period);
  require_apart("out", out, phase);
  require_apart("out", out, quality);
  require_apart("out", out, previous);
  Image<T> work;
  if (period != kRadians || previous.data) work = Image<T>(frame.rows, frame.cols, Start::unset);
  if (period == kRadians) {
    unwrap_radians(phase, quality, out);
  } else {
    each_pixel(frame, [&](Index x, Index y) { work[y][x] = T(phase[y][x] / period * kRadians); });
    unwrap_radians<T>(work, quality, out);
    each_pixel(frame, [&](Index x, Index y) {
      out[y][x] = T(phase[y][x] + period * std::nearbyint((out[y][x] - work[y][x]) / kRadians));
    });
  }
  if (previous.data) follow<T>(previous, period, work, out);
  return {.odd_range = find_odd_range(phase, period)};
}

// The arena has room for many gaps and residues. Only the part that a frame uses costs memory.
struct Unwrapper::State {
  static size_t bytes_for(const Box& frame) {
    return size_t(400 * (frame.rows + 64) * (frame.cols + 64));
  }

  Box frame;
  Arena arena{bytes_for(frame)};
  ForkSafeMutex mutex;
};

Unwrapper::Unwrapper(Index rows, Index cols) {
  require_frame(rows, cols);
  require_memory(double(rows * cols) * 64, "unwrapping");
  state_.reset(new State{{0, 0, cols, rows}});
  // The first use of a thread's own variables can itself allocate.
  const Arena::Scope scope(state_->arena);
}

Unwrapper::~Unwrapper() = default;
Unwrapper::Unwrapper(Unwrapper&&) noexcept = default;
Unwrapper& Unwrapper::operator=(Unwrapper&&) noexcept = default;

template <class T>
Report Unwrapper::execute(View<const T> phase, View<const float> quality, View<T> out,
                          double period, View<const std::type_identity_t<T>> previous) {
  require_shape("phase", phase, state_->frame);
  const std::lock_guard lock(state_->mutex);
  const Arena::Scope scope(state_->arena);
  return unwrap(phase, quality, out, period, previous);
}

template Report Unwrapper::execute(View<const float>, View<const float>, View<float>, double,
                                   View<const float>);
template Report Unwrapper::execute(View<const double>, View<const float>, View<double>, double,
                                   View<const double>);
template Report unwrap(View<const float>, View<const float>, View<float>, double,
                       View<const float>);
template Report unwrap(View<const double>, View<const float>, View<double>, double,
                       View<const double>);

}  // namespace unshear
