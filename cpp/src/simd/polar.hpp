// Complex vectors in polar form, with phases in cycles. For *.simd.cpp files alone.
#pragma once

#include <limits>
#include <numbers>

#include "simd/vec.hpp"

namespace unshear::simd {
inline namespace UNSHEAR_LEVEL {

// The argument of z, from -1/2 to 1/2, and 0 for z = 0. It costs one division.
template <class T>
UNSHEAR_INLINE Vec<T> phase(ComplexVec<T> z) {
  using V = Vec<T>;
  const V x = abs(z.re), y = abs(z.im), small = min(x, y), large = max(x, y);
  // Measured from the axis or from the diagonal, whichever is nearer, the tangent is below 0.42.
  const auto diagonal = small > large * V(std::numbers::sqrt2_v<T> - 1);
  const V t = select(diagonal, small - large, small) /
              max(select(diagonal, small + large, large), V(std::numeric_limits<T>::min()));
  // Taylor's series of atan, in two interleaved halves: good to 1e-11 radians in double.
  constexpr int kTerms = sizeof(T) == 8 ? 12 : 8;
  const auto term = [](int n) { return V(T(0.5 * std::numbers::inv_pi / (2 * n + 1))); };
  const V t2 = t * t, t4 = t2 * t2;
  V even = term(kTerms - 2), odd = term(kTerms - 1);
#pragma GCC unroll 8
  for (int n = kTerms - 4; n >= 0; n -= 2) {
    even = even * t4 + term(n);
    odd = odd * t4 + term(n + 1);
  }
  V angle = (even - odd * t2) * t + select(diagonal, V(T(0.125)), V(T(0)));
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

// The nearest whole number, for |x| below 2^22: adding 1.5 / epsilon leaves no room for a fraction.
template <class T>
UNSHEAR_INLINE Vec<T> nearest(Vec<T> x) {
  const Vec<T> large(T(1.5) / std::numeric_limits<T>::epsilon());
  return (x + large) - large;
}

// exp(2 pi i cycles)
template <class T>
UNSHEAR_INLINE ComplexVec<T> phasor(Vec<T> cycles) {
  const auto [sine, cosine] = sincos((cycles - nearest<T>(cycles)) * (2 * std::numbers::pi_v<T>));
  return {cosine, sine};
}

}  // namespace UNSHEAR_LEVEL
}  // namespace unshear::simd
