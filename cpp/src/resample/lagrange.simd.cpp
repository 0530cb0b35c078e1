#include "resample/lagrange.hpp"

#include "simd/vec.hpp"

namespace unshear {
namespace {

using namespace simd;

template <class T>
UNSHEAR_INLINE void put_first(T* to, Vec<T> value, Index count) {
  if (count >= kLanes<T>) [[likely]]
    return put(to, value);
  T lanes[kLanes<T>];
  put(lanes, value);
  for (Index l = 0; l < count; ++l) to[l] = lanes[l];
}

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
UNSHEAR_FLATTEN void blend_rows(const T* first, Index stride, const T* given, Index count,
                                const T* target, T* out) {
  Vec<T> weights[kTaps];
  for (Index k = 0; k < kTaps; ++k) weights[k] = given[k];
  constexpr Index V = kLanes<T>;
  const auto write = [&](Index x) {
    prefetch(first + (kTaps - 1 + kRowsTogether) * stride + x);
    prefetch(target + x);
    put(out + x, blend(first + x, stride, weights));
  };
  // The ends overlap the rest, whose loads are then aligned.
  const Index last = (count - 1) / V * V;
  write(0);
  for (Index x = V - reinterpret_cast<size_t>(first) / sizeof(T) % V; x < last; x += V) write(x);
  write(last);
}

template <class T>
void blend_lanes(const T* in, const Index* firsts, const T* weights, Index count, T* out) {
  for (Index n = 0; n < count; ++n) {
    put(out + n * kLanes<T>, blend(in + firsts[n] * kLanes<T>, kLanes<T>, weights + n * kTaps));
  }
}

template <class T>
void blend_pieces(View<const T> rows, std::span<const Piece> pieces, const T* weights, Index count,
                  T* const* given) {
  constexpr Index V = kLanes<T>;
  const T* in[kRowsTogether];
  T* out[kRowsTogether];
  for (Index r = 0; r < kRowsTogether; ++r) in[r] = rows[r], out[r] = given[r];
  for (const auto [from, to] : pieces) {
    Vec<T> taps[kTaps + 1];
#pragma GCC unroll 9
    for (Index k = 0; k <= kTaps; ++k, weights += V) taps[k] = load(weights);
    Vec<T> sums[kRowsTogether];
#pragma GCC unroll 4
    for (Index r = 0; r < kRowsTogether; ++r) {
      const T* first = in[r] + from;
      sums[r] = blend(first, 1, taps) + load(first + kTaps) * taps[kTaps];
    }
#pragma GCC unroll 4
    for (Index r = 0; r < kRowsTogether; ++r) put_first(out[r] + to, sums[r], count - to);
  }
}

// The samples lie in pairs about their middle, which leaves a cubic in the squared distance from
// it.
template <class T>
UNSHEAR_INLINE Vec<T> interpolate(const Vec<T>* samples, Vec<T> fraction) {
  constexpr double kDenominators[] = {-144, 240, -720, 5040};
  const Vec<T> u = fraction - T(0.5), square = u * u;
  Vec<T> lines[4], zeros[4];
#pragma GCC unroll 4
  for (Index k = 0; k < 4; ++k) {
    const Vec<T> low = samples[kBefore - k], high = samples[kBefore + 1 + k];
    const T reach = T(k) + T(0.5);
    lines[k] = ((high + low) * reach + (high - low) * u) * T(1 / kDenominators[k]);
    zeros[k] = square - reach * reach;
  }
  return (lines[0] * zeros[1] + lines[1] * zeros[0]) * (zeros[2] * zeros[3]) +
         (lines[2] * zeros[3] + lines[3] * zeros[2]) * (zeros[0] * zeros[1]);
}

// Calls compute(n, lanes) for each vector of `count` results, and writes them. One result is a long
// chain of operations, so two are made at a time.
template <class T, class Compute>
UNSHEAR_INLINE void write_each(Index count, T* out, Compute compute) {
  constexpr Index V = kLanes<T>;
  Index n = 0;
  for (; n + 2 * V <= count; n += 2 * V) {
    const Vec<T> first = compute(n, V), second = compute(n + V, V);
    put(out + n, first), put(out + n + V, second);
  }
  for (; n < count; n += V) put_first(out + n, compute(n, count - n), count - n);
}

// Each output's samples are contiguous, so a transposition does the work of eight gathers.
template <class T>
UNSHEAR_FLATTEN void along_rows(const T* data, const Index* offsets, const T* fractions, T shift,
                                Index count, Index ahead, T* out) {
  constexpr Index V = kLanes<T>, kTiles = (kTaps + V - 1) / V;
  write_each(count, out, [&](Index n, Index used) {
    const Vec<T> position = load(fractions + n) + shift;
    const auto carries = position >= T(1);
    const auto bits = carries.mask();
    Vec<T> tiles[kTiles][V], samples[kTaps];
#pragma GCC unroll 16
    for (Index l = 0; l < V; ++l) {
      const T* first = data + offsets[n + (l < used ? l : 0)] + (bits >> l & 1) - kBefore;
      if (l % 2 == 0) prefetch(first + ahead);
#pragma GCC unroll 4
      for (Index t = 0; t < kTiles; ++t) tiles[t][l] = load(first + t * V);
    }
#pragma GCC unroll 4
    for (Index t = 0; t < kTiles; ++t) transpose<T>(tiles[t]);
#pragma GCC unroll 8
    for (Index k = 0; k < kTaps; ++k) samples[k] = tiles[k / V][k % V];
    return interpolate<T>(samples, decr_if(position, carries));
  });
}

template <class T>
UNSHEAR_FLATTEN void down_columns(const T* const* given, const T* fractions, T shift, Index count,
                                  const T* next, T* out) {
  const T* rows[kTaps + 1];
  for (Index k = 0; k <= kTaps; ++k) rows[k] = given[k];
  write_each(count, out, [&](Index n, Index) {
    prefetch(next + n);
    const Vec<T> position = load(fractions + n) + shift;
    const auto carries = position >= T(1);
    Vec<T> samples[kTaps];
#pragma GCC unroll 8
    for (Index k = 0; k < kTaps; ++k)
      samples[k] = select(carries, load(rows[k + 1] + n), load(rows[k] + n));
    return interpolate<T>(samples, decr_if(position, carries));
  });
}

}  // namespace

template <class T>
template <simd::Level>
InterpolationKernels<T> InterpolationKernels<T>::at() {
  return {unshear::blend_rows<T>, unshear::blend_lanes<T>, unshear::blend_pieces<T>,
          unshear::along_rows<T>, unshear::down_columns<T>};
}

UNSHEAR_EMIT_KERNELS(InterpolationKernels);

}  // namespace unshear
