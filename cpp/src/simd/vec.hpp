// The vector types of the level being compiled. For *.simd.cpp files alone.
#pragma once

#include <xsimd/xsimd.hpp>

#include "platform/vector_builtins.hpp"
#include "simd/level.hpp"

// Ends a *.simd.cpp file: emits its kernels in both precisions.
#define UNSHEAR_EMIT_KERNELS(Kernels)                         \
  template Kernels<float> Kernels<float>::at<simd::kLevel>(); \
  template Kernels<double> Kernels<double>::at<simd::kLevel>()

namespace unshear::simd {
// Each level has its own names, so that the linker never mixes their code.
inline namespace UNSHEAR_LEVEL {

inline constexpr Level kLevel = Level::UNSHEAR_LEVEL;

template <class T>
using Vec = xsimd::make_sized_batch_t<T, lanes<T>(kLevel)>;

template <class T>
inline constexpr Index kLanes = Vec<T>::size;

template <class T>
UNSHEAR_INLINE Vec<T> load(const T* from) {
  return Vec<T>::load_unaligned(from);
}

// Not named `store`: a call would find xsimd::store, which needs aligned memory.
template <class T>
UNSHEAR_INLINE void put(T* to, Vec<T> value) {
  value.store_unaligned(to);
}

// `value` where the test holds, and zero elsewhere. It is cheaper than `select`.
template <class T, class Arch>
UNSHEAR_INLINE xsimd::batch<T, Arch> where(xsimd::batch_bool<T, Arch> test,
                                           xsimd::batch<T, Arch> value) {
  if constexpr (sizeof(value) == 64) {
    return select(test, value, xsimd::batch<T, Arch>(T(0)));
  } else {
    return value & xsimd::bitwise_cast(test);
  }
}

// Unlike std::abs, it is never left as a function that all levels share.
template <class T>
UNSHEAR_INLINE T absolute(T value) {
  return value < 0 ? -value : value;
}

// 0, 1, 2, ...
template <class T>
UNSHEAR_INLINE Vec<T> lane_numbers() {
  static constexpr T kNumbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return load(kNumbers);
}

// The first `count` lanes of `value`, and `rest` in the others.
template <class T>
UNSHEAR_INLINE Vec<T> first_lanes(Vec<T> value, Index count, T rest) {
  return count >= kLanes<T> ? value : select(lane_numbers<T>() < T(count), value, Vec<T>(rest));
}

// Into the second cache.
UNSHEAR_INLINE void prefetch(const void* address) {
  platform::prefetch<platform::Cache::second>(address);
}

// Part of a row of `count`. A short row goes on into the first cache, where it displaces little.
template <class T>
UNSHEAR_INLINE void prefetch(const T* address, Index count) {
  constexpr Index kShort = 2048 / sizeof(T);
  count <= kShort ? platform::prefetch<platform::Cache::first>(address) : prefetch(address);
}

// Aligned memory as an array of V, which is a Vec or a ComplexVec.
template <class V, class T>
UNSHEAR_INLINE auto* as(T* data) {
  return reinterpret_cast<std::conditional_t<std::is_const_v<T>, const V, V>*>(data);
}

template <class T>
struct ComplexVec {
  Vec<T> re, im;

  // The same number, stored as (re, im), in every lane.
  UNSHEAR_INLINE static ComplexVec all(const T* pair) { return {pair[0], pair[1]}; }

  UNSHEAR_INLINE ComplexVec conj() const { return {re, -im}; }
  UNSHEAR_INLINE ComplexVec times_minus_i() const { return {im, -re}; }
  UNSHEAR_INLINE ComplexVec operator+(ComplexVec b) const { return {re + b.re, im + b.im}; }
  UNSHEAR_INLINE ComplexVec operator-(ComplexVec b) const { return {re - b.re, im - b.im}; }
  UNSHEAR_INLINE ComplexVec operator*(Vec<T> b) const { return {re * b, im * b}; }
  UNSHEAR_INLINE ComplexVec operator*(ComplexVec b) const {
    return {re * b.re - im * b.im, re * b.im + im * b.re};
  }
  // *this - i b, and *this + i b.
  UNSHEAR_INLINE ComplexVec minus_i(ComplexVec b) const { return {re + b.im, im - b.re}; }
  UNSHEAR_INLINE ComplexVec plus_i(ComplexVec b) const { return {re - b.im, im + b.re}; }
};

// Picks the blocks of `Block` lanes that a transposition moves to the lower or the upper row.
// The later row is the first operand: xsimd 14.1 mistakes the mask (0, n, 2, n + 2, ...) for a zip.
template <unsigned Block, bool Upper>
struct Interleave {
  static constexpr unsigned get(unsigned lane, unsigned size) {
    return (lane & ~Block) + (lane & Block ? 0 : size) + (Upper ? Block : 0);
  }
};

template <class T, unsigned Block = 1>
UNSHEAR_INLINE void transpose(Vec<T> (&tile)[kLanes<T>]) {
  using Lane = xsimd::as_unsigned_integer_t<T>;
  using Arch = typename Vec<T>::arch_type;
  constexpr auto lower = xsimd::make_batch_constant<Lane, Interleave<Block, false>, Arch>();
  constexpr auto upper = xsimd::make_batch_constant<Lane, Interleave<Block, true>, Arch>();
#pragma GCC unroll 16
  for (unsigned row = 0; row < kLanes<T>; ++row) {
    if (row & Block) continue;
    const Vec<T> a = tile[row], b = tile[row + Block];
    tile[row] = xsimd::shuffle(b, a, lower);
#ifdef __AVX2__
    // One instruction could do this, but it takes eight steps on the first Zen processors.
    if constexpr (sizeof(a) == 32 && 2 * Block == kLanes<T>) {
      const __m128 high = _mm256_extractf128_ps(xsimd::bitwise_cast<float>(a), 1);
      tile[row + Block] = xsimd::bitwise_cast<T>(xsimd::batch<float, Arch>(
          _mm256_blend_ps(_mm256_castps128_ps256(high), xsimd::bitwise_cast<float>(b), 0xF0)));
      continue;
    }
#endif
    tile[row + Block] = xsimd::shuffle(b, a, upper);
  }
  if constexpr (2 * Block < kLanes<T>) transpose<T, 2 * Block>(tile);
}

}  // namespace UNSHEAR_LEVEL
}  // namespace unshear::simd
