#include "fringes/decimation.hpp"

#include "simd/vec.hpp"

namespace unshear {
namespace {

using namespace simd;

template <class T, int Carriers, bool Level>
struct Band {
  using V = Vec<T>;
  static constexpr Index kSize = kLanes<T>, kParts = 2 * Carriers, kCount = kParts + Level;
  static constexpr Index channel(Index n) { return n < kParts ? n : 4; }

  // Two vectors of columns at once share the taps, and keep the multipliers busy.
  UNSHEAR_INLINE static void down_columns(const Decimation<T>& job, const T* middle, Index lane,
                                          V (&tiles)[2][kCount][kSize]) {
    V sums[2][kCount];
    const T *taps = job.down, *above = middle, *below = middle;
    for (Index v = 0; v < 2; ++v) {
      for (Index n = 0; n < kCount; ++n) sums[v][n] = load(middle + v * kSize) * taps[channel(n)];
    }
    for (Index k = job.reach.rows; k > 0; --k) {
      taps += job.kChannels, above -= job.pixels.stride, below += job.pixels.stride;
      for (Index v = 0; v < 2; ++v) {
        const V a = in_register(load(above + v * kSize)), b = in_register(load(below + v * kSize));
        const V even = b + a, odd = b - a;
#pragma GCC unroll 5
        for (Index n = 0; n < kCount; ++n) sums[v][n] += (n % 2 ? odd : even) * taps[channel(n)];
      }
    }
    for (Index v = 0; v < 2; ++v) {
      for (Index n = 0; n < kCount; ++n) tiles[v][n][lane] = sums[v][n];
    }
  }

  // Transposes them, and moves each sideband to zero frequency along the rows.
  UNSHEAR_INLINE static void to_lanes(V (&tiles)[kCount][kSize], const T* phasors, V* line) {
    for (Index n = 0; n < kCount; ++n) transpose<T>(tiles[n]);
    for (Index l = 0; l < kSize; ++l, line += kCount, phasors += 4) {
      for (Index n = 0; n < kParts; n += 2) {
        const auto value =
            ComplexVec<T>{tiles[n][l], tiles[n + 1][l]} * ComplexVec<T>::all(phasors + n);
        line[n] = value.re, line[n + 1] = value.im;
      }
      if constexpr (Level) line[kParts] = tiles[kParts][l];
    }
  }

  // Two samples at once, for the same reason.
  UNSHEAR_INLINE static void along_rows(const Decimation<T>& job, const V* middle, Index apart,
                                        Index lane, V (&tiles)[kCount][kSize]) {
    V sums[2][kCount];
    for (Index v = 0; v < 2; ++v) {
      for (Index n = 0; n < kCount; ++n) sums[v][n] = middle[v * apart + n] * job.across[0];
    }
    const V *before = middle, *after = middle;
    for (Index k = 1; k <= job.reach.cols; ++k) {
      before -= kCount, after += kCount;
      const V tap(job.across[k]);
      for (Index v = 0; v < 2; ++v) {
#pragma GCC unroll 5
        for (Index n = 0; n < kCount; ++n)
          sums[v][n] += (before[v * apart + n] + after[v * apart + n]) * tap;
      }
    }
    for (Index v = 0; v < 2; ++v) {
      for (Index n = 0; n < kCount; ++n) tiles[n][lane + v] = sums[v][n];
    }
  }

  UNSHEAR_INLINE static void to_planes(const Decimation<T>& job, V (&tiles)[kCount][kSize],
                                       Index left, Index top) {
    for (Index n = 0; n < kCount; ++n) transpose<T>(tiles[n]);
    for (Index l = 0; l < kSize; ++l) {
      const Index at = (top + l) * job.plane_stride + left;
      for (Index n = 0; n < kParts; n += 2) {
        const auto value = ComplexVec<T>{tiles[n][l], tiles[n + 1][l]} *
                           ComplexVec<T>::all(job.row_phasors + 4 * (top + l) + n);
        put(job.planes[n] + at, value.re), put(job.planes[n + 1] + at, value.im);
      }
      if constexpr (Level) put(job.planes[4] + at, tiles[kParts][l]);
    }
  }

  UNSHEAR_FLATTEN static void filter(const Decimation<T>& job, Index top, T* work) {
    const Box& grid = job.grid;
    const auto row_of = [&](Index l) {
      return grid.y + (top + l < grid.rows ? top + l : grid.rows - 1) * job.step;
    };
    const auto column_of = [&](Index i) {
      return grid.x + (i < grid.cols ? i : grid.cols - 1) * job.step;
    };
    // `line` holds the columns from `first` up to `next`.
    V* line = as<V>(work);
    const Index first = (grid.x - job.reach.cols) & (-2 * kSize);
    Index next = first;
    for (Index left = 0; left < grid.cols; left += kSize) {
      for (; next <= column_of(left + kSize - 1) + job.reach.cols; next += 2 * kSize) {
        V tiles[2][kCount][kSize];
        const T* ahead = job.pixels[row_of(0) - job.reach.rows] + next + 2 * kSize;
        const Index share = (job.step * (kSize - 1) + 2 * job.reach.rows) / kSize + 1;
        for (Index l = 0; l < kSize; ++l) {
          for (Index k = 0; k < share; ++k, ahead += job.pixels.stride) {
            for (Index x = 0; x < 2 * kSize; x += 64 / sizeof(T))
              platform::prefetch<platform::Cache::first>(ahead + x);
          }
          down_columns(job, job.pixels[row_of(l)] + next, l, tiles);
        }
        for (Index v = 0; v < 2; ++v) {
          to_lanes(tiles[v], job.column_phasors + 4 * (next + v * kSize),
                   line + (next + v * kSize - first) * kCount);
        }
      }
      V tiles[kCount][kSize];
      for (Index l = 0; l < kSize; l += 2) {
        const Index x = column_of(left + l);
        along_rows(job, line + (x - first) * kCount, (column_of(left + l + 1) - x) * kCount, l,
                   tiles);
      }
      to_planes(job, tiles, left, top);
    }
  }
};

}  // namespace

template <class T>
template <simd::Level>
DecimationKernels<T> DecimationKernels<T>::at() {
  return {{{Band<T, 1, false>::filter, Band<T, 1, true>::filter},
           {Band<T, 2, false>::filter, Band<T, 2, true>::filter}}};
}

UNSHEAR_EMIT_KERNELS(DecimationKernels);

}  // namespace unshear
