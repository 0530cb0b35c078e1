#include "fft/cosine_lines.hpp"

#include "simd/vec.hpp"

namespace unshear::fft {
namespace {

using namespace simd;
using Pair = ComplexVec<float>;
constexpr Index kHalf = kLanes<float>;

UNSHEAR_INLINE Pair load_pair(const float* from) { return {load(from), load(from + kHalf)}; }
UNSHEAR_INLINE void put_pair(float* to, Pair value) {
  put(to, value.re), put(to + kHalf, value.im);
}

// The even samples come first, and the odd ones after them in reverse.
UNSHEAR_INLINE Index folded(Index n, Index count) { return n % 2 ? count - 1 - n / 2 : n / 2; }

void fold(const float* lines, Index stride, Index count, float* batch) {
  for (Index n = 0; n < count; ++n, lines += stride) {
    prefetch(lines + 2 * kHalf);
    as<Pair>(batch)[folded(n, count)] = load_pair(lines);
  }
}

void twiddle(const float* batch, const Index* slots, const float* table, Index count, float* lines,
             Index stride) {
  const Pair* bins = as<Pair>(batch);
  put_pair(lines, bins[slots[0]] * Vec<float>(table[0]));
  for (Index k = 1; 2 * k <= count; ++k) {
    const Pair a = bins[slots[k]], b = bins[slots[count - k]], sum = a + b, step = a - b,
               root = Pair::all(table + 2 * k);
    put_pair(lines + k * stride, (sum * root.re).plus_i(step * root.im));
    put_pair(lines + (count - k) * stride, (sum * -root.im).plus_i(step * root.re));
  }
}

void untwiddle(const float* lines, Index stride, const float* table, Index count, float* batch) {
  Pair* bins = as<Pair>(batch);
  bins[0] = load_pair(lines) * Vec<float>(table[0]);
  for (Index k = 1; 2 * k <= count; ++k) {
    const float *low = lines + k * stride, *high = lines + (count - k) * stride;
    prefetch(low + 2 * kHalf), prefetch(high + 2 * kHalf);
    const Pair a = load_pair(low), b = load_pair(high);
    bins[k] = a.minus_i(b) * Pair::all(table + 2 * k).conj();
    bins[count - k] = b.minus_i(a) * Pair::all(table + 2 * (count - k)).conj();
  }
}

// A forward DFT has stood in for the backward one, and so gave the samples in reverse.
void unfold(const float* batch, const Index* slots, Index count, float* lines, Index stride) {
  for (Index n = 0; n < count; ++n)
    put_pair(lines + n * stride, as<Pair>(batch)[slots[n ? count - folded(n, count) : 0]]);
}

UNSHEAR_FLATTEN void transpose_rows(View<float> rows, float* lines, bool back) {
  for (Index half = 0; half < 2; ++half) {
    for (Index x = 0; x < rows.cols; x += kHalf) {
      float *here = rows[half * kHalf] + x, *there = lines + (2 * x + half) * kHalf;
      const float* from = back ? there : here;
      float* to = back ? here : there;
      const Index apart = back ? 2 * kHalf : rows.stride, next = back ? rows.stride : 2 * kHalf;
      Vec<float> tile[kHalf];
#pragma GCC unroll 16
      for (Index l = 0; l < kHalf; ++l) tile[l] = load(from + l * apart);
      transpose<float>(tile);
#pragma GCC unroll 16
      for (Index l = 0; l < kHalf; ++l) put(to + l * next, tile[l]);
    }
  }
}

}  // namespace

template <simd::Level>
CosineKernels CosineKernels::at() {
  return {fft::fold, fft::twiddle, fft::untwiddle, fft::unfold, fft::transpose_rows};
}

template CosineKernels CosineKernels::at<simd::kLevel>();

}  // namespace unshear::fft
