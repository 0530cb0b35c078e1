// What xsimd lacks, or has in a slower form than GCC and Clang do. For simd/vec.hpp alone.
#pragma once

#include <cstring>
#include <xsimd/xsimd.hpp>

#include "platform/compiler.hpp"

#ifndef UNSHEAR_X86
// For float, xsimd takes the estimates of 32-bit Arm, which are neither exact nor right near the
// ends of the range.
namespace xsimd::kernel {

using NeonFloats = make_sized_batch_t<float, 4>;

template <>
inline NeonFloats div<NeonFloats::arch_type>(const NeonFloats& a, const NeonFloats& b,
                                             requires_arch<neon>) noexcept {
  return vdivq_f32(a, b);
}

template <>
inline NeonFloats sqrt<NeonFloats::arch_type>(const NeonFloats& a, requires_arch<neon>) noexcept {
  return vsqrtq_f32(a);
}

}  // namespace xsimd::kernel
#endif

namespace unshear::simd {
inline namespace UNSHEAR_LEVEL {

// Stores the first `count` lanes as Out, times `factor`.
template <class Out, class V>
UNSHEAR_INLINE void put_converted(Out* to, V value, Out factor = 1, size_t count = V::size) {
#ifdef UNSHEAR_BUILTINS
  using Outs [[gnu::vector_size(V::size * sizeof(Out))]] = Out;
  const Outs converted = __builtin_convertvector(value.data, Outs) * factor;
  std::memcpy(to, &converted, count * sizeof(Out));
#else
  typename V::value_type lanes[V::size];
  value.store_unaligned(lanes);
  for (size_t l = 0; l < count; ++l) to[l] = Out(lanes[l]) * factor;
#endif
}

// Unlike max and min, these keep `so_far` where `value` is NaN, on every processor.
template <class V>
UNSHEAR_INLINE V larger(V value, V so_far) {
#ifdef UNSHEAR_BUILTINS
  return value.data > so_far.data ? value.data : so_far.data;
#else
  return select(value > so_far, value, so_far);
#endif
}

template <class V>
UNSHEAR_INLINE V smaller(V value, V so_far) {
#ifdef UNSHEAR_BUILTINS
  return value.data < so_far.data ? value.data : so_far.data;
#else
  return select(value < so_far, value, so_far);
#endif
}

// For a vector that is used twice, and that the compiler would load twice.
template <class V>
UNSHEAR_INLINE V in_register(V value) {
#if defined(UNSHEAR_BUILTINS) && defined(UNSHEAR_X86)
  asm("" : "+v"(value.data));
#endif
  return value;
}

}  // namespace UNSHEAR_LEVEL
}  // namespace unshear::simd
