#include "resample/lagrange.hpp"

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
void blend_rows(const T* first, Index stride, const T* given, Index count, const T* target,
                T* out) {
  Vec<T> weights[kTaps];
  for (Index k = 0; k < kTaps; ++k) weights[k] = given[k];
  for (Index x = 0; x < count; x += kLanes<T>) {
    prefetch(first + (kTaps - 1 + kLanes<T>)*stride + x);
    prefetch(target + x);
    put(out + x, blend(first + x, stride, weights));
  }
}

template <class T>
void blend_lanes(const T* in, const Index* firsts, const T* weights, Index count, T* out) {
  for (Index n = 0; n < count; ++n) {
    put(out + n * kLanes<T>, blend(in + firsts[n] * kLanes<T>, kLanes<T>, weights + n * kTaps));
  }
}

template <class T>
UNSHEAR_INLINE Vec<T> interpolate(const Vec<T>* samples, Vec<T> fraction) {
  Vec<T> weights[kTaps];
  lagrange_weights(fraction, weights);
  Vec<T> even = samples[0] * weights[0], odd = samples[1] * weights[1];
#pragma GCC unroll 4
  for (Index k = 2; k < kTaps; k += 2) {
    even += samples[k] * weights[k];
    odd += samples[k + 1] * weights[k + 1];
  }
  return even + odd;
}

// Each output's samples are contiguous, so a transposition does the work of eight gathers.
template <class T>
void along_rows(const T* data, const Index* offsets, const T* fractions, T shift, Index count,
                Index stride, T* out) {
  constexpr Index V = kLanes<T>, kTiles = (kTaps + V - 1) / V;
  const T carries_from = 1 - shift;
  for (Index n = 0; n < count; n += V) {
    Vec<T> tiles[kTiles][V], samples[kTaps];
#pragma GCC unroll 16
    for (Index l = 0; l < V; ++l) {
      const Index m = n + l < count ? n + l : n;
      const T* first = data + offsets[m] + (fractions[m] >= carries_from) - kBefore;
      prefetch(first + 2 * stride);
      for (Index t = 0; t < kTiles; ++t) tiles[t][l] = load(first + t * V);
    }
    for (Index t = 0; t < kTiles; ++t) transpose<T>(tiles[t]);
    for (Index k = 0; k < kTaps; ++k) samples[k] = tiles[k / V][k % V];
    const Vec<T> fraction = load(fractions + n);
    put(out + n, interpolate<T>(samples, decr_if(fraction + shift, fraction >= carries_from)));
  }
}

template <class T>
void down_columns(const T* const* given, const T* fractions, T shift, Index count, T* out) {
  constexpr Index V = kLanes<T>;
  const T* rows[kTaps + 1];
  for (Index k = 0; k <= kTaps; ++k) rows[k] = given[k];
  T workspace[V];
  for (Index n = 0; n < count; n += V) {
    const Vec<T> position = load(fractions + n) + shift;
    const auto carries = position >= T(1);
    Vec<T> samples[kTaps];
#pragma GCC unroll 8
    for (Index k = 0; k < kTaps; ++k)
      samples[k] = select(carries, load(rows[k + 1] + n), load(rows[k] + n));
    put(n + V <= count ? out + n : workspace, interpolate<T>(samples, decr_if(position, carries)));
  }
  for (Index l = 0; l < count % V; ++l) out[count - count % V + l] = workspace[l];
}

}  // namespace

template <class T>
template <simd::Level>
InterpolationKernels<T> InterpolationKernels<T>::at() {
  return {unshear::blend_rows<T>, unshear::blend_lanes<T>, unshear::along_rows<T>,
          unshear::down_columns<T>};
}

UNSHEAR_EMIT_KERNELS(InterpolationKernels);

}  // namespace unshear
