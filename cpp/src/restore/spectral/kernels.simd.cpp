#include "restore/spectral/kernels.hpp"

#include "simd/polar.hpp"

namespace unshear::spectral {
namespace {

using namespace simd;

// The iteration is a descent over a finite set and ends by itself. This guards against ties.
constexpr int kMostShifts = 200;

template <class T>
bool running_sum(T* data, Index count, Index shear, T sign) {
  Vec<T>* line = as<Vec<T>>(data);
  for (Index n = 0; n < shear; ++n) line[n] = T(0);
  for (Index n = shear; n < count; ++n) line[n] = line[n - shear] + line[n] * sign;
  Vec<T> zero(T(0));
  for (Index n = count - shear; n < count; ++n) zero += line[n] * T(0);
  return all(zero == T(0));
}

// The whole turns that unwrapping takes from the steps once each has grown by `growth`.
template <class T>
Vec<T> turns(const Vec<T>* steps, Index count, Vec<T> growth) {
  Vec<T> even(T(0)), odd(T(0));
  Index k = 0;
  for (; k + 1 < count; k += 2) {
    even += nearest<T>(steps[k] + growth);
    odd += nearest<T>(steps[k + 1] + growth);
  }
  if (k < count) even += nearest<T>(steps[k] + growth);
  return even + odd;
}

// Moving the origin adds the same amount to the phase step between any two neighbouring bins, so
// the phases are taken once, and each round only counts turns. The steps at negative frequencies
// mirror those at positive ones, except the step over bin 0 and the one to the Nyquist bin.
template <class T>
void origin_shift(const T* bins, Index length, Index shear, T* room, T* result) {
  using V = Vec<T>;
  const auto* spectrum = as<ComplexVec<T>>(bins);
  const Index period = length / shear, below_nyquist = (length - 1) / 2;
  const Index last = below_nyquist - (below_nyquist % period == 0);
  V *steps = as<V>(room), *leaps = steps + length / 2;  // Leaps pass over a lost bin.
  Index step_count = 0, leap_count = 0;
  const V first = phase(spectrum[1]);
  V previous = first;
  for (Index k = 2, lost = period; k <= last; ++k) {
    const bool leap = k == lost;
    if (leap) ++k, lost += period;
    const V next = phase(spectrum[k]);
    (leap ? leaps[-++leap_count] : steps[step_count++]) = next - previous;
    previous = next;
  }
  const bool has_nyquist = length % 2 == 0 && shear % 2 == 1;
  const V nyquist_step = has_nyquist ? phase(spectrum[length / 2]) - previous : V(T(0));
  const T nyquist_gap = T(has_nyquist ? length / 2 - last : 0), span = T(2 * last) + nyquist_gap;

  V origin(T(0));
  for (int round = 0; round < kMostShifts; ++round) {
    const V mirrored = turns<T>(steps, step_count, origin) +
                       turns<T>(leaps - leap_count, leap_count, origin + origin);
    V taken = mirrored + mirrored + nearest<T>((first + origin) * T(2));
    taken += nearest<T>(nyquist_step + origin * nyquist_gap);
    const V next = (taken - (previous + previous + nyquist_step)) / span;
    if (all(next == origin)) break;
    origin = next;
  }
  put(result, origin);
}

template <class T>
void interpolate(const T* bins, Index length, Index shear, const T* origins, bool polar,
                 T* result) {
  using C = ComplexVec<T>;
  const C* spectrum = as<C>(bins);
  C* lacking = as<C>(result);
  const Vec<T> origin = load(origins), half(T(0.5));
  const C turn = phasor<T>(origin);
  lacking[0] = {-spectrum[0].re, T(0)};
  for (Index p = 1; 2 * p <= shear; ++p) {
    const Index k = p * (length / shear);
    const C lo = spectrum[k - 1] * turn.conj();
    const C hi = (k < length / 2 ? spectrum[k + 1] : spectrum[length - k - 1].conj()) * turn;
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
    lacking[shear - p] = value * half - spectrum[k];
    lacking[p] = lacking[shear - p].conj();
  }
}

template <class T>
void add_periodic(T* data, Index count, Index shear, const T* pattern, const Index* slots,
                  T scale) {
  Vec<T>* line = as<Vec<T>>(data);
  for (Index n = 0, residue = 0; n < count; ++n) {
    line[n] += as<ComplexVec<T>>(pattern)[slots[residue]].re * scale;
    if (++residue == shear) residue = 0;
  }
}

template <class T>
typename Kernels<T>::Sums merge_row(const T* a, T* b, T* gaps, Index count) {
  Vec<T> means(T(0)), row_gaps(T(0));
  Index x = 0;
  for (; x + kLanes<T> <= count; x += kLanes<T>) {
    const Vec<T> gap = (load(b + x) - load(a + x)) * T(0.5), mean = load(a + x) + gap;
    put(b + x, mean);
    put(gaps + x, load(gaps + x) + gap);
    means += mean;
    row_gaps += gap;
  }
  typename Kernels<T>::Sums sums{reduce_add(means), reduce_add(row_gaps)};
  for (; x < count; ++x) {
    const T gap = (b[x] - a[x]) * T(0.5);
    b[x] = a[x] + gap;
    gaps[x] += gap;
    sums.mean += b[x];
    sums.gap += gap;
  }
  return sums;
}

template <class T>
void add_pistons(T* row, T piston, const T* column_pistons, Index count) {
  Index x = 0;
  for (; x + kLanes<T> <= count; x += kLanes<T>) {
    put(row + x, load(row + x) + (piston - load(column_pistons + x)));
  }
  for (; x < count; ++x) row[x] += piston - column_pistons[x];
}

}  // namespace

template <class T>
template <simd::Level>
Kernels<T> Kernels<T>::at() {
  return {spectral::running_sum<T>,  spectral::origin_shift<T>, spectral::interpolate<T>,
          spectral::add_periodic<T>, spectral::merge_row<T>,    spectral::add_pistons<T>};
}

UNSHEAR_EMIT_KERNELS(Kernels);

}  // namespace unshear::spectral
