#include "interpolate/kernels.hpp"

#include "simd/vec.hpp"

namespace unshear {
namespace {

using namespace simd;

template <class T, class Weight>
UNSHEAR_INLINE Vec<T> blend(const T* first, Index stride, const Weight* weights) {
  Vec<T> even = load(first) * weights[0], odd = load(first + stride) * weights[1];
#pragma GCC unroll 4
  for (Index k = 2; k < kTaps; k += 2) {
    even += load(first + k * stride) * weights[k];
    odd += load(first + (k + 1) * stride) * weights[k + 1];
  }
  return even + odd;
}

template <class T>
void blend_rows(const T* first, Index stride, const T* given, Index count, T* out) {
  Vec<T> weights[kTaps];
  for (Index k = 0; k < kTaps; ++k) weights[k] = given[k];
  for (Index x = 0; x < count; x += kLanes<T>) put(out + x, blend(first + x, stride, weights));
}

template <class T>
void blend_lanes(const T* in, const Index* firsts, const T* weights, Index count, T* out) {
  for (Index n = 0; n < count; ++n) {
    put(out + n * kLanes<T>, blend(in + firsts[n] * kLanes<T>, kLanes<T>, weights + n * kTaps));
  }
}

// Positions are taken relative to the first of each vector, so that float is precise enough.
template <class T>
void follow(const Track<T>& given, Index count, T* out) {
  constexpr Index V = kLanes<T>;
  using Offsets = xsimd::as_integer_t<Vec<T>>;
  const Track<T> track = given;
  T room[V];
  for (Index l = 0; l < V; ++l) room[l] = T(l);
  const Vec<T> numbers = load(room);
  for (Index n = 0; n < count; n += V) {
    const double position = track.start + double(n) * track.step;
    const Index whole = Index(position);
    const Vec<T> lane = min(numbers, Vec<T>(T(count - 1 - n)));  // Spare lanes repeat the last.
    const Vec<T> relative = lane * T(track.step) + T(position - double(whole)),
                 below = floor(relative);
    const Offsets offsets = to_int(below * T(track.stride) + lane * T(track.advance));
    const T* first = track.data + n * track.advance + (whole - kBefore) * track.stride;
    Vec<T> weights[kTaps], sum(T(0));
    lagrange_weights(relative - below, weights);
#pragma GCC unroll 8
    for (Index k = 0; k < kTaps; ++k)
      sum += Vec<T>::gather(first + k * track.stride, offsets) * weights[k];
    put(n + V <= count ? out + n : room, sum);
  }
  for (Index l = 0; l < count % V; ++l) out[count - count % V + l] = room[l];
}

}  // namespace

template <class T>
template <simd::Level>
InterpolationKernels<T> InterpolationKernels<T>::at() {
  return {unshear::blend_rows<T>, unshear::blend_lanes<T>, unshear::follow<T>};
}

UNSHEAR_EMIT_KERNELS(InterpolationKernels);

}  // namespace unshear
