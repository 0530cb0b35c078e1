#include "linalg/products.hpp"

#include "restore/tuning.hpp"
#include "simd/vec.hpp"

namespace unshear::linalg {
namespace {

using namespace simd;
using V = Vec<double>;
constexpr Index kWidth = kLanes<double>;

void gram(const double* table, Index rows, double* sums) {
  // With sixteen registers, a whole tile would leave none for its operands.
  constexpr Index kWide = kWidth < 8 ? kGramTile / 2 : kGramTile, kSize = kGramTile * kWide;
  for (Index a = 0; a < rows; a += kGramTile) {
    for (Index b = 0; b < a + kGramTile; b += kWide) {
      V tile[kSize];
      const auto place = [=](Index n) {
        return sums + ((a + n / kWide) * rows + b + n % kWide) * kWidth;
      };
#pragma GCC unroll 16
      for (Index n = 0; n < kSize; ++n) tile[n] = load(place(n));
      for (Index x = 0; x < kGramBlock; x += kWidth) {
#pragma GCC unroll 16
        for (Index n = 0; n < kSize; ++n) {
          tile[n] += load(table + (a + n / kWide) * kGramBlock + x) *
                     load(table + (b + n % kWide) * kGramBlock + x);
        }
      }
#pragma GCC unroll 16
      for (Index n = 0; n < kSize; ++n) put(place(n), tile[n]);
    }
  }
}

template <Index Rows>
UNSHEAR_INLINE void multiply_rows(Strided left, View<const double> right, View<double> out,
                                  Index top) {
  constexpr Index kVectors = kProductColumns / kWidth;
  for (Index x = 0; x < out.cols; x += kProductColumns) {
    V sums[Rows * kVectors];
    const auto place = [&](Index n) { return out[top + n / kVectors] + x + n % kVectors * kWidth; };
#pragma GCC unroll 16
    for (Index n = 0; n < Rows * kVectors; ++n) sums[n] = load(place(n));
    for (Index k = 0; k < right.rows; ++k) {
#pragma GCC unroll 16
      for (Index n = 0; n < Rows * kVectors; ++n)
        sums[n] += load(right[k] + x + n % kVectors * kWidth) *
                   left.data[(top + n / kVectors) * left.down + k * left.across];
    }
#pragma GCC unroll 16
    for (Index n = 0; n < Rows * kVectors; ++n) put(place(n), sums[n]);
  }
}

void multiply_add(Strided left, View<const double> right, View<double> out) {
  Index top = 0;
  for (; top + kWidth <= out.rows; top += kWidth) multiply_rows<kWidth>(left, right, out, top);
  for (; top < out.rows; ++top) multiply_rows<1>(left, right, out, top);
}

// The way back finds the factor in the cache, and meanwhile fetches the first half of the next one.
UNSHEAR_FLATTEN void solve_tiled(const double* factor, Index tiles, double* x) {
  constexpr Index kSide = kTileSide, kSize = kSide * kSide, kVectors = kSide / kWidth;
  const Index all = tiled_size(tiles);
  // A factor that is too large to stay there is only streamed.
  const bool stays = all * Index{sizeof(double)} < 2 * tuning::kSecondCacheBytes;
  const double *tile = factor, *ahead = factor + (stays ? all / 2 : 8 * kSize);
  const auto fetch = [&](Index direction) {
    for (Index n = 0; n < kSize / 2; n += 8) prefetch(ahead + n);
    for (Index n = kSize / 2; n < kSize && !stays; n += 8) prefetch(ahead + n);
    ahead += direction * (stays ? kSize / 2 : kSize);
  };
  // The products of `count` tiles with the values from `known` on, row by row.
  const auto times = [&](const double* known, Index count, double* out) {
    V sums[kSide];
    for (V& sum : sums) sum = 0.0;
    for (Index j = 0; j < count; ++j, tile += kSize, known += kSide) {
      fetch(1);
#pragma GCC unroll 32
      for (Index n = 0; n < kSide * kVectors; ++n)
        sums[n / kVectors] += load(tile + n * kWidth) * load(known + n % kVectors * kWidth);
    }
    for (Index v = 0; v < kVectors; ++v) put(out + v * kWidth, haddp(sums + v * kWidth));
  };
  double part[kSide];
  for (Index i = 0; i < tiles; ++i) {
    times(x, i, part);
    for (Index n = 0; n < kSide; n += kWidth)
      put(part + n, load(x + i * kSide + n) - load(part + n));
    times(part, 1, x + i * kSide);
  }
  ahead = stays ? tile : tile - 8 * kSize;
  const auto transposed_times = [&](const double* known, Index n) {
    V even(0.0), odd(0.0);
#pragma GCC unroll 4
    for (Index r = 0; r < kSide; r += 2)
      even += load(tile + r * kSide + n) * known[r],
          odd += load(tile + (r + 1) * kSide + n) * known[r + 1];
    return even + odd;
  };
  for (Index i = tiles - 1; i >= 0; --i) {
    tile -= kSize;
    for (Index n = 0; n < kSide; n += kWidth) put(part + n, transposed_times(x + i * kSide, n));
    for (Index n = 0; n < kSide; n += kWidth) put(x + i * kSide + n, load(part + n));
    for (double* own = x + i * kSide; own > x;) {
      tile -= kSize, own -= kSide;
      fetch(stays ? 1 : -1);
#pragma GCC unroll 4
      for (Index n = 0; n < kSide; n += kWidth)
        put(own + n, load(own + n) - transposed_times(part, n));
    }
  }
}

}  // namespace

template <simd::Level>
ProductKernels ProductKernels::at() {
  return {linalg::gram, linalg::multiply_add, linalg::solve_tiled, kWidth};
}

template ProductKernels ProductKernels::at<simd::kLevel>();

}  // namespace unshear::linalg
