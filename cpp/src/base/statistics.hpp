// Figures of a frame: from a sample of its pixels, and at any magnitude.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>

#include "base/memory_counter.hpp"

namespace unshear {

// Calls visit(x, y) for `count` pixels, or for all if there are no more. They follow an additive
// recurrence with the plastic number, which covers the frame evenly and has no period to share with
// its width, a shear or the fringes.
template <class Visit>
void each_sample(Index rows, Index cols, Index count, Visit visit) {
  if (rows * cols <= count) {
    for (Index y = 0; y < rows; ++y) {
      for (Index x = 0; x < cols; ++x) visit(x, y);
    }
    return;
  }
  std::uint32_t u = 1U << 31, v = u;
  for (Index n = 0; n < count; ++n, u += 3242174889U, v += 2447445414U)
    visit(Index{u} * cols >> 32, Index{v} * rows >> 32);
}

// The value that `share` of them lie below, or 0 if there is none. It reorders them.
template <class Values>
double quantile_of(Values& values, double share) {
  if (values.empty()) return 0;
  const auto at = values.begin() + Index(share * double(values.size()));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

// Of value(x, y) at a sample of the pixels, without NaN. Where few are known, it looks at more.
template <class Value>
double quantile(Index rows, Index cols, double share, Value value) {
  constexpr Index kSamples = 4000;
  Vector<double> values;
  for (Index count = kSamples;; count *= 8) {
    values.clear();
    each_sample(rows, cols, count, [&](Index x, Index y) {
      if (const double found = value(x, y); !std::isnan(found)) values.push_back(found);
    });
    if (std::ssize(values) >= kSamples / 8 || count >= rows * cols)
      return quantile_of(values, share);
  }
}

// In integers, so that the loop is vectorised: one more than the largest exponent sets the top bit.
template <class T>
bool all_finite(const T* values, Index count) {
  using Bits = std::conditional_t<sizeof(T) == 8, std::uint64_t, std::uint32_t>;
  constexpr Bits kExponent = std::bit_cast<Bits>(std::numeric_limits<T>::infinity());
  Bits carries = 0;
  for (Index n = 0; n < count; ++n)
    carries |= (std::bit_cast<Bits>(values[n]) & kExponent) + (kExponent & -kExponent);
  return !(carries >> (8 * sizeof(T) - 1));
}

// The power of two that brings `peak` near 1, so that its square is in range.
inline double unit_factor(double peak) {
  return peak > 0 && std::isfinite(peak)
             ? std::ldexp(1.0, -std::clamp(std::ilogb(peak), -1000, 1000))
             : 1;
}

// each(add) must call add(value, weight) for every value, and is called twice. 0 if there is none.
template <class Each>
double root_mean_square(Each each) {
  double peak = 0, power = 0, total = 0;
  each([&](double value, double) { peak = std::max(peak, std::abs(value)); });
  const double factor = unit_factor(peak);
  each([&](double value, double weight) {
    power += weight * (value * factor) * (value * factor);
    total += weight;
  });
  return total > 0 ? std::sqrt(power / total) / factor : 0;
}

}  // namespace unshear
