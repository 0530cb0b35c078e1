#include "fft/butterflies.hpp"

#include <numbers>

#include "simd/vec.hpp"

namespace unshear::fft {
namespace {

using namespace simd;

template <class T>
UNSHEAR_INLINE void butterfly4(ComplexVec<T>& a, ComplexVec<T>& b, ComplexVec<T>& c,
                               ComplexVec<T>& d) {
  const auto even = a + c, even_step = a - c, odd = b + d, odd_step = b - d;
  a = even + odd;
  b = even_step.minus_i(odd_step);
  c = even - odd;
  d = even_step.plus_i(odd_step);
}

// The DFT of in(0) ... in(radix - 1), passed to out(bin, value) once all inputs have been read.
// Radix 0 stands for an odd radix that is known only at run time.
template <class T, Index Radix, class In, class Out>
UNSHEAR_INLINE void butterfly(const Pass<T>& pass, In in, Out out) {
  using C = ComplexVec<T>;
  if constexpr (Radix == 2) {
    const C a = in(0), b = in(1);
    out(0, a + b);
    out(1, a - b);
  } else if constexpr (Radix == 4) {
    C x[] = {in(0), in(1), in(2), in(3)};
    butterfly4(x[0], x[1], x[2], x[3]);
    for (Index k = 0; k < 4; ++k) out(k, x[k]);
  } else if constexpr (Radix == 8) {
    C even[] = {in(0), in(2), in(4), in(6)}, odd[] = {in(1), in(3), in(5), in(7)};
    butterfly4(even[0], even[1], even[2], even[3]);
    butterfly4(odd[0], odd[1], odd[2], odd[3]);
    const Vec<T> root_half(std::numbers::sqrt2_v<T> / 2);
    const C odd1 = odd[1].minus_i(odd[1]) * root_half, odd3 = odd[3].plus_i(odd[3]) * root_half;
    out(0, even[0] + odd[0]);
    out(4, even[0] - odd[0]);
    out(1, even[1] + odd1);
    out(5, even[1] - odd1);
    out(2, even[2].minus_i(odd[2]));
    out(6, even[2].plus_i(odd[2]));
    out(3, even[3] - odd3);
    out(7, even[3] + odd3);
  } else {
    const Index radix = Radix ? Radix : pass.radix, half = radix / 2;
    constexpr Index kPairs = (Radix ? Radix : tuning::kLargestRadix) / 2 + 1;
    C sums[kPairs], steps[kPairs];
    const C first = in(0);
    C total = first;
#pragma GCC unroll 6
    for (Index j = 1; j <= half; ++j) {
      const C a = in(j), b = in(radix - j);
      sums[j] = a + b;
      steps[j] = a - b;
      total = total + sums[j];
    }
    out(0, total);
#pragma GCC unroll 6
    for (Index k = 1; k <= half; ++k) {
      C cosines = first + sums[1] * Vec<T>(pass.roots[2 * k]);
      C sines = steps[1] * Vec<T>(pass.roots[2 * k + 1]);
      Index turn = k;
#pragma GCC unroll 6
      for (Index j = 2; j <= half; ++j) {
        turn += turn + k < radix ? k : k - radix;
        cosines = cosines + sums[j] * Vec<T>(pass.roots[2 * turn]);
        sines = sines + steps[j] * Vec<T>(pass.roots[2 * turn + 1]);
      }
      out(k, cosines.plus_i(sines));
      out(radix - k, cosines.minus_i(sines));
    }
  }
}

enum class Twiddle { never, before, after };

template <class T, Index Radix, Twiddle When>
UNSHEAR_FLATTEN void run_pass(const Pass<T> pass, Index length, const ComplexVec<T>* in,
                              ComplexVec<T>* out) {
  using C = ComplexVec<T>;
  const Index radix = Radix ? Radix : pass.radix, span = When == Twiddle::never ? 1 : pass.span;
  for (Index block = 0; block < length; block += radix * span) {
    for (Index j = 0; j < span; ++j) {
      const auto twiddled = [&](Twiddle now, Index k, C value) {
        if (now != When || k == 0) return value;
        return value * C::all(pass.twiddles + 2 * (j * (radix - 1) + k - 1));
      };
      butterfly<T, Radix>(
          pass, [&](Index k) { return twiddled(Twiddle::before, k, in[block + j + k * span]); },
          [&](Index k, C value) {
            out[block + j + k * span] = twiddled(Twiddle::after, k, value);
          });
    }
  }
}

template <class T, Twiddle When>
void run_pass(const Pass<T>& pass, Index length, const ComplexVec<T>* in, ComplexVec<T>* out) {
  if (When != Twiddle::never && pass.span == 1) {
    return run_pass<T, Twiddle::never>(pass, length, in, out);
  }
  switch (pass.radix) {
    case 2:
      return run_pass<T, 2, When>(pass, length, in, out);
    case 3:
      return run_pass<T, 3, When>(pass, length, in, out);
    case 4:
      return run_pass<T, 4, When>(pass, length, in, out);
    case 5:
      return run_pass<T, 5, When>(pass, length, in, out);
    case 7:
      return run_pass<T, 7, When>(pass, length, in, out);
    case 8:
      return run_pass<T, 8, When>(pass, length, in, out);
    case 9:
      return run_pass<T, 9, When>(pass, length, in, out);
    case 11:
      return run_pass<T, 11, When>(pass, length, in, out);
    case 13:
      return run_pass<T, 13, When>(pass, length, in, out);
    default:
      return run_pass<T, 0, When>(pass, length, in, out);
  }
}

template <class T>
bool cached(const Pass<T>& pass) {
  return pass.radix * pass.span * Index{sizeof(ComplexVec<T>)} <= tuning::kFirstCacheBytes;
}

template <class T>
void scramble(const Pass<T>* passes, Index count, const T* in, T* out) {
  const Index length = passes->radix * passes->span;
  auto* data = as<ComplexVec<T>>(out);
  run_pass<T, Twiddle::after>(*passes, length, as<ComplexVec<T>>(in), data);
  if (cached(*passes)) {
    for (Index p = 1; p < count; ++p) run_pass<T, Twiddle::after>(passes[p], length, data, data);
  } else if (count > 1) {
    for (Index n = 0; n < length; n += passes->span) {
      scramble(passes + 1, count - 1, out + 2 * n * kLanes<T>, out + 2 * n * kLanes<T>);
    }
  }
}

template <class T>
void unscramble(const Pass<T>* passes, Index count, T* out) {
  const Index length = passes->radix * passes->span;
  auto* data = as<ComplexVec<T>>(out);
  if (cached(*passes)) {
    for (Index p = count - 1; p > 0; --p)
      run_pass<T, Twiddle::before>(passes[p], length, data, data);
  } else if (count > 1) {
    for (Index n = 0; n < length; n += passes->span) {
      unscramble(passes + 1, count - 1, out + 2 * n * kLanes<T>);
    }
  }
  run_pass<T, Twiddle::before>(*passes, length, data, data);
}

template <class T>
void multiply(const T* in, const T* table, Index count, bool conjugate, T* out) {
  using C = ComplexVec<T>;
  for (Index n = 0; n < count; ++n) {
    const C value = as<C>(in)[n];
    as<C>(out)[n] = (conjugate ? value.conj() : value) * C::all(table + 2 * n);
  }
}

template <class T>
void permute(const T* in, const Index* places, Index count, T* out) {
  for (Index n = 0; n < count; ++n) as<ComplexVec<T>>(out)[n] = as<ComplexVec<T>>(in)[places[n]];
}

template <class T>
void widen(const T* in, Index count, T* out) {
  for (Index n = count - 1; n >= 0; --n) as<ComplexVec<T>>(out)[n] = {as<Vec<T>>(in)[n], T(0)};
}

template <class T>
void from_planes(const T* real, const T* imaginary, Index stride, Index count, T* out) {
  for (Index n = 0; n < count; ++n)
    as<ComplexVec<T>>(out)[n] = {load(real + n * stride), load(imaginary + n * stride)};
}

template <class T>
void to_planes(const T* in, const Index* slots, Index count, T* real, T* imaginary, Index stride) {
  constexpr Index V = kLanes<T>;
  for (Index k = 0; k < count; k += V) {
    for (Index part = 0; part < 2; ++part) {
      Vec<T> tile[V];
      for (Index l = 0; l < V; ++l)
        tile[l] = k + l < count ? as<Vec<T>>(in)[2 * slots[k + l] + part] : Vec<T>(T(0));
      transpose<T>(tile);
      for (Index l = 0; l < V; ++l) put((part ? imaginary : real) + l * stride + k, tile[l]);
    }
  }
}

}  // namespace

template <class T>
template <simd::Level>
Kernels<T> Kernels<T>::at() {
  return {fft::scramble<T>, fft::unscramble<T>,  fft::multiply<T>, fft::permute<T>,
          fft::widen<T>,    fft::from_planes<T>, fft::to_planes<T>};
}

UNSHEAR_EMIT_KERNELS(Kernels);

}  // namespace unshear::fft
