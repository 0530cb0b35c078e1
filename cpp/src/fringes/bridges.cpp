#include "fringes/bridges.hpp"

#include "base/constants.hpp"
#include "base/flags.hpp"
#include "base/geometry.hpp"

namespace unshear {
namespace {

// The sum of the grades that a bridge may cross: 12 absent samples, or 7 dark ones.
constexpr Index kLongestBridge = 36;
// In radians: by how much the slopes may miss. They are taken over up to this many steps.
constexpr double kMostMissed = 1.3;
constexpr Index kSlopeSteps = 3;

double wrapped(double phase) { return phase - kTwoPi * double(nearest_to(phase / kTwoPi)); }

// How much the phase rises from `before` over `steps`, or NaN if that is in doubt.
template <class T>
double rise_across(const T* before, Index stride, Index steps) {
  const T* after = before + steps * stride;
  double sum = 0, count = 0;
  for (const auto& [edge, away] : {std::pair(before, -stride), {after, stride}}) {
    for (Index n = 0; n < kSlopeSteps && !std::isnan(edge[(n + 1) * away]); ++n, ++count)
      sum += wrapped(edge[(n + 1) * away] - edge[n * away]) * (away == stride ? 1 : -1);
  }
  const double expected = count > 0 ? sum / count * double(steps) : 0,
               missed = wrapped(*after - *before - expected);
  return std::abs(missed) < kMostMissed ? expected + missed : NAN;
}

// The gap has `length` samples from (x, y) on.
template <class T>
void bridge(std::span<const View<T>> phases, View<const std::uint8_t> grades,
            View<std::uint8_t> known, Index x, Index y, Index down, Index length) {
  const Index across = 1 - down;
  Index cost = 0;
  for (Index n = 0; n < length && cost <= kLongestBridge; ++n)
    cost += grades[y + n * down][x + n * across];
  if (cost > kLongestBridge) return;
  const Index stride = across + down * phases[0].stride;
  double rises[2];
  for (size_t c = 0; c < phases.size(); ++c) {
    rises[c] = rise_across(phases[c][y] + x - stride, stride, length + 1);
    if (std::isnan(rises[c])) return;
  }
  for (Index n = 0; n < length; ++n) {
    known[y + n * down][x + n * across] = 1;
    for (size_t c = 0; c < phases.size(); ++c) {
      T* first = phases[c][y] + x;
      first[n * stride] = T(first[-stride] + rises[c] * double(n + 1) / double(length + 1));
    }
  }
}

}  // namespace

template <class T>
void bridge_gaps(std::span<const View<T>> phases, View<const std::uint8_t> grades,
                 View<std::uint8_t> known) {
  const Index cols = known.cols;
  for (Index y = 0; y < known.rows; ++y) {
    std::transform(grades[y], grades[y] + cols, known[y],
                   [](auto grade) { return grade == kGood; });
    const auto along_row = [&](Index begin, Index end) {
      if (begin > 0 && end < cols) bridge(phases, grades, known, begin, y, 0, end - begin);
    };
    each_run(known[y], cols, along_row, 0);
  }
  for (Index y = 2; y < known.rows; ++y) {
    each_run(known[y], cols, [&](Index begin, Index end) {
      for (Index x = begin; (x = find_flag(known[y - 1], x, end, 0)) < end; ++x) {
        Index top = y - 1;
        while (top > 0 && y - top <= kLongestBridge / kAbsent && !known[top - 1][x]) --top;
        if (top > 0 && known[top - 1][x]) bridge(phases, grades, known, x, top, 1, y - top);
      }
    });
  }
}

template void bridge_gaps(std::span<const View<float>>, View<const std::uint8_t>,
                          View<std::uint8_t>);
template void bridge_gaps(std::span<const View<double>>, View<const std::uint8_t>,
                          View<std::uint8_t>);

}  // namespace unshear
