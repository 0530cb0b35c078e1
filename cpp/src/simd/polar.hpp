// Complex vectors in polar form, with phases in cycles. For *.simd.cpp files alone.
#pragma once

#include <limits>
#include <numbers>

#include "simd/vec.hpp"

namespace unshear::simd {
inline namespace UNSHEAR_LEVEL {

// The larger of |Re z| and |Im z|, and never zero.
template <class T>
UNSHEAR_INLINE Vec<T> larger_part(ComplexVec<T> z) {
  return max(max(abs(z.re), abs(z.im)), Vec<T>(std::numeric_limits<T>::min()));
}

// The argument of z, from -1/2 to 1/2, and 0 for z = 0. Good to 2e-8, which is enough to count
// turns.
template <class T>
UNSHEAR_INLINE Vec<T> phase(ComplexVec<T> z) {
  using V = Vec<T>;
  // atan(t) / (2 pi t) in powers of t^2, interpolated at the Chebyshev points of 0 ... 1.
  constexpr double kSeries[] = {0.15915492431, -0.05304922746, 0.03177840674, -0.02228692852,
                                0.01570678720, -0.00936304601, 0.00378478708, -0.00072571343};
  const V x = abs(z.re), y = abs(z.im);
  const V t = min(x, y) * (T(1) / larger_part(z)), square = t * t;
  const auto pair = [&](int n) { return square * T(kSeries[n + 1]) + T(kSeries[n]); };
  const V fourth = square * square;
  V angle = (((pair(6) * fourth + pair(4)) * fourth + pair(2)) * fourth + pair(0)) * t;
  angle = select(y > x, V(T(0.25)) - angle, angle);
  angle = select(z.re < V(T(0)), V(T(0.5)) - angle, angle);
  return angle ^ bitofsign(z.im);
}

// |z|, without the overflow and underflow of squaring.
template <class T>
UNSHEAR_INLINE Vec<T> magnitude(ComplexVec<T> z) {
  const Vec<T> x = abs(z.re), y = abs(z.im), large = max(x, y);
  const Vec<T> ratio = min(x, y) / max(large, Vec<T>(std::numeric_limits<T>::min()));
  return large * sqrt(ratio * ratio + T(1));
}

// A sum that starts from this has no bits left for a fraction, so each term is rounded as it is
// added. That holds while the sum changes by less than 2^22.
template <class T>
inline constexpr T kRounder = T(1.5) / std::numeric_limits<T>::epsilon();

template <class T>
UNSHEAR_INLINE Vec<T> nearest(Vec<T> x) {
  return (x + kRounder<T>)-kRounder<T>;
}

// exp(2 pi i cycles)
template <class T>
UNSHEAR_INLINE ComplexVec<T> phasor(Vec<T> cycles) {
  const auto [sine, cosine] = sincos((cycles - nearest<T>(cycles)) * (2 * std::numbers::pi_v<T>));
  return {cosine, sine};
}

}  // namespace UNSHEAR_LEVEL
}  // namespace unshear::simd
