#include "restore/spectral/running_sums.hpp"

#include "simd/polar.hpp"

namespace unshear::spectral {
namespace {

using namespace simd;

template <class T, Index Batches, bool Narrow>
bool fold_batches(View<T> batches, const Folding<T> folding, View<T> means, View<T> above,
                  float* narrow) {
  using V = Vec<T>;
  using C = ComplexVec<T>;
  const auto copy = [&](Index b, Index n, V value) {
    if constexpr (Narrow) put_converted(narrow + (2 * n + b) * kLanes<T>, value);
  };
  const V zero(T(0));
  V check = zero;
  for (Index r = 0; r < folding.shear; ++r) {
    V line[Batches], plain[Batches];
    C turned[Batches];
    for (Index b = 0; b < Batches; ++b) line[b] = plain[b] = turned[b].re = turned[b].im = zero;
    for (Index j = 1, n = r + folding.shear; j < folding.periods; ++j, n += folding.shear) {
      const C root = C::all(folding.period_roots + 2 * j);
      for (Index b = 0; b < Batches; ++b) {
        const V difference = as<V>(batches[b])[n];
        copy(b, n, difference);
        line[b] += difference;
        plain[b] += line[b];
        turned[b] = turned[b] + root * line[b];
      }
    }
    for (Index b = 0; b < Batches; ++b) {
      copy(b, r, as<V>(batches[b])[r] = -line[b]);
      as<V>(means[b])[r] = plain[b] * (folding.sign / T(folding.periods));
      as<C>(above[b])[r] = turned[b] * C::all(folding.line_roots + 2 * r) * V(folding.sign);
      check += line[b] * T(0);
    }
  }
  return all(check == zero);
}

template <class T>
bool fold(View<T> batches, const Folding<T>& folding, View<T> means, View<T> above, float* narrow) {
  const auto run = narrow              ? fold_batches<T, 2, std::is_same_v<T, double>>
                   : batches.rows == 2 ? fold_batches<T, 2, false>
                                       : fold_batches<T, 1, false>;
  return run(batches, folding, means, above, narrow);
}

template <class T>
void interpolate(const T* bins, const Index* slots, Index shear, const T* origins, bool polar,
                 T* result) {
  using C = ComplexVec<T>;
  const C* above = as<C>(bins);
  C* harmonics = as<C>(result);
  const Vec<T> origin = load(origins), half(T(0.5));
  const C turn = phasor<T>(origin);
  harmonics[0] = {T(0), T(0)};
  for (Index p = 1; 2 * p <= shear; ++p) {
    // The line is real, so the bin below a harmonic mirrors the bin above the opposite one.
    const C lo = (above[slots[shear - p]] * turn).conj(), hi = above[slots[p]] * turn;
    C value = lo + hi;
    if (polar) {
      // The mean of two phases lies along the sum of their unit vectors, and at right angles to
      // their difference. The longer of those two gives the direction to full precision.
      const Vec<T> tiny(std::numeric_limits<T>::min());
      const Vec<T> lo_size = max(magnitude(lo), tiny), hi_size = max(magnitude(hi), tiny);
      const C a = lo * (T(1) / lo_size), b = hi * (T(1) / hi_size), cross = b * a.conj();
      const C across = (b - a).times_minus_i() * copysign(Vec<T>(T(1)), cross.im);
      const auto opposed = cross.re < T(0);
      const C along{select(opposed, across.re, a.re + b.re),
                    select(opposed, across.im, a.im + b.im)};
      value = along * ((lo_size + hi_size) / max(magnitude(along), tiny));
    }
    harmonics[shear - p] = value * half;
    harmonics[p] = harmonics[shear - p].conj();
  }
}

template <class T>
void unfold(const T* pattern, const Index* slots, T scale, const T* means, Index shear, T* batch) {
  for (Index r = 0; r < shear; ++r) {
    as<Vec<T>>(batch)[r] = as<ComplexVec<T>>(pattern)[slots[r]].re * scale - as<Vec<T>>(means)[r];
  }
}

// The shear shares no factor with the length, so its steps pass every sample before they return:
// from the end of one residue, they go on with the residue below. Leaving out bin 0 takes the same
// drift from each step.
template <class T>
Background cyclic_deconvolution(T* data, Index count, Index shear, T sign, Index length,
                                T* workspace, T* drifts) {
  Vec<T>*batch = as<Vec<T>>(data), *rises = as<Vec<T>>(workspace);
  Vec<T> drift(T(0)), gap(T(0)), height(T(0));
  for (Index r = 0; r < shear; ++r) {
    Vec<T> rise(T(0)), highest(T(0));
    for (Index n = r + shear; n < count; n += shear) {
      rise += batch[n];
      highest = max(highest, abs(rise));
    }
    rises[r] = rise * sign;
    drift += rises[r] / T(length);
    gap = max(gap, abs(rise));
    height = max(height, highest);
  }
  batch[0] = T(0);
  for (Index r = 0, next = shear - 1; next > 0; r = next--) {
    batch[next] = batch[r] + rises[r] - drift * T(length / shear + (r == 0));
  }
  put(drifts, drift);
  return {reduce_max(gap), reduce_max(height)};
}

template <class T>
bool running_sum(T* batch, Index count, Index shear, T sign, const T* drifts) {
  Vec<T>* line = as<Vec<T>>(batch);
  const Vec<T> drift = load(drifts);
  for (Index n = shear; n < count; ++n) line[n] = line[n - shear] + (line[n] * sign - drift);
  Vec<T> zero(T(0));
  for (Index n = count - shear; n < count; ++n) zero += line[n] * T(0);
  return all(zero == T(0));
}

template <class T>
void weigh(const T* batch, const T* weights, Index count, T* result) {
  const Vec<T> zero(T(0));
  Vec<T> sums[4] = {zero, zero, zero, zero};
  Index n = 0;
  for (; n + 4 <= count; n += 4) {
    for (Index i = 0; i < 4; ++i) sums[i] += as<Vec<T>>(batch)[n + i] * weights[n + i];
  }
  for (; n < count; ++n) sums[0] += as<Vec<T>>(batch)[n] * weights[n];
  put(result, (sums[0] + sums[1]) + (sums[2] + sums[3]));
}

// Each vector of residues walks along the row. Lanes past the end of the period write wrong values
// into the next one, which the lower residues, or else the last loop, then overwrite.
template <class T>
void rebuild_row(const T* first, const T* differences, Index count, Index shear, T sign, T drift,
                 const T* next, T* line) {
  constexpr Index V = kLanes<T>;
  for (Index r = (shear - 1) / V * V; r >= 0; r -= V) {
    Vec<T> sum = load(first + r);
    put(line + r, sum);
    for (Index n = r + shear; n + V <= count; n += shear) {
      prefetch(next + n - shear);
      sum += load(differences + n - shear) * sign - drift;
      put(line + n, sum);
    }
  }
  for (Index n = std::max(shear, count - V + 1); n < count; ++n) {
    line[n] = line[n - shear] + (differences[n - shear] * sign - drift);
  }
}

template <class T>
T accumulate(const T* row, T factor, Index count, const T* next, T* sums) {
  Vec<T> totals(T(0));
  Index x = 0;
  for (; x + kLanes<T> <= count; x += kLanes<T>) {
    prefetch(next + x);
    const Vec<T> sum = load(sums + x) + load(row + x) * factor;
    put(sums + x, sum);
    totals += sum;
  }
  T total = reduce_add(totals);
  for (; x < count; ++x) total += sums[x] += row[x] * factor;
  return total / T(count);
}

template <class T>
void merge(const T* a, const T* b, T row_piston, const T* column_pistons, Index count,
           const T* next, T* out) {
  Index x = 0;
  for (; x + kLanes<T> <= count; x += kLanes<T>) {
    prefetch(next + x);
    put(out + x, (load(a + x) + row_piston + load(b + x) + load(column_pistons + x)) * T(0.5));
  }
  for (; x < count; ++x) out[x] = (a[x] + row_piston + b[x] + column_pistons[x]) * T(0.5);
}

}  // namespace

template <class T>
template <simd::Level>
Kernels<T> Kernels<T>::at() {
  return {spectral::fold<T>,        spectral::interpolate<T>,
          spectral::unfold<T>,      spectral::cyclic_deconvolution<T>,
          spectral::running_sum<T>, spectral::weigh<T>,
          spectral::rebuild_row<T>, spectral::accumulate<T>,
          spectral::merge<T>};
}

UNSHEAR_EMIT_KERNELS(Kernels);

}  // namespace unshear::spectral
