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
  const Vec<T> start(kRounder<T>);
  Vec<T> sums[4] = {start, start, start, start};
  Index k = 0;
  for (; k + 4 <= count; k += 4) {
    for (Index i = 0; i < 4; ++i) sums[i] += steps[k + i] + growth;
  }
  for (; k < count; ++k) sums[0] += steps[k] + growth;
  return (sums[0] - start) + (sums[1] - start) + (sums[2] - start) + (sums[3] - start);
}

// The steps in phase between count + 1 bins. Four at a time, because a phase is a long chain of
// dependent instructions.
template <class T>
void phase_steps(const ComplexVec<T>* bins, Index count, Vec<T>* steps) {
  Vec<T> previous = phase(*bins++);
  Index k = 0;
  for (; k + 4 <= count; k += 4) {
    const Vec<T> found[] = {previous, phase(bins[k]), phase(bins[k + 1]), phase(bins[k + 2]),
                            phase(bins[k + 3])};
    for (Index i = 0; i < 4; ++i) steps[k + i] = found[i + 1] - found[i];
    previous = found[4];
  }
  for (; k < count; ++k) {
    const Vec<T> next = phase(bins[k]);
    steps[k] = next - previous;
    previous = next;
  }
}

// Moving the origin adds the same amount to the phase step between any two neighbouring bins, so
// the phases are taken once, and each round only counts turns. The steps at negative frequencies
// mirror those at positive ones, except the step over bin 0 and the one to the Nyquist bin.
template <class T>
void origin_shift(const T* bins, Index length, Index shear, T* room, T* result) {
  using V = Vec<T>;
  const Index period = length / shear, below_nyquist = (length - 1) / 2;
  const Index last = below_nyquist - (below_nyquist % period == 0);
  const auto* spectrum = as<ComplexVec<T>>(bins);
  const V first = phase(spectrum[1]), final = phase(spectrum[last]);
  const bool has_nyquist = length % 2 == 0 && shear % 2 == 1;
  const V nyquist_step = has_nyquist ? phase(spectrum[length / 2]) - final : V(T(0));
  const T nyquist_gap = T(has_nyquist ? length / 2 - last : 0), span = T(2 * last) + nyquist_gap;

  Index step_count = last - 1, leap_count = 0;
  V *steps = as<V>(room), *leaps = steps + step_count;
  phase_steps(spectrum + 1, step_count, steps);
  // The two steps beside a lost bin become one leap over it. Steps from the end fill their places.
  for (Index lost = last / period * period; lost > 0; lost -= period) {
    leaps[leap_count++] = steps[lost - 2] + steps[lost - 1];
    steps[lost - 1] = steps[--step_count];
    steps[lost - 2] = steps[--step_count];
  }

  V origin(T(0));
  for (int round = 0; round < kMostShifts; ++round) {
    const V mirrored =
        turns<T>(steps, step_count, origin) + turns<T>(leaps, leap_count, origin + origin);
    const V taken = mirrored + mirrored + nearest<T>((first + origin) * T(2)) +
                    nearest<T>(nyquist_step + origin * nyquist_gap);
    const V next = (taken - (final + final + nyquist_step)) / span;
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
  for (Index residue = 0; residue < shear; ++residue) {
    const Vec<T> value = as<ComplexVec<T>>(pattern)[slots[residue]].re * scale;
    for (Index n = residue; n < count; n += shear) line[n] += value;
  }
}

// The shear shares no factor with the length, so its steps pass every sample before they return:
// from the end of one residue, they go on with the residue below. Leaving out bin 0 takes the same
// drift from each step.
template <class T>
Background close_cycle(T* data, Index count, Index shear, Index length, T* room) {
  Vec<T>*line = as<Vec<T>>(data), *starts = as<Vec<T>>(room);
  Vec<T> drift(T(0)), gap(T(0)), height(T(0));
  for (Index n = count - shear; n < count; ++n) {
    drift += line[n] / T(length);
    gap = max(gap, abs(line[n]));
  }
  starts[0] = T(0);
  for (Index residue = 0, next = shear - 1; next > 0; residue = next--) {
    const Vec<T> rise = line[residue + (count - 1 - residue) / shear * shear];
    starts[next] = starts[residue] + rise - drift * T(length / shear + (residue == 0));
  }
  for (Index first = 0; first < count; first += shear) {
    const Vec<T> fallen = drift * T(first / shear);
    for (Index n = first; n < first + shear && n < count; ++n) {
      height = max(height, abs(line[n]));
      line[n] += starts[n - first] - fallen;
    }
  }
  return {reduce_max(gap), reduce_max(height)};
}

template <class T>
void line_means(const T* line, Index count, T* means) {
  Vec<T> even(T(0)), odd(T(0));
  for (Index n = count % 2; n < count; n += 2) {
    even += as<Vec<T>>(line)[n];
    odd += as<Vec<T>>(line)[n + 1];
  }
  if (count % 2) odd += as<Vec<T>>(line)[0];
  put(means, (even + odd) / T(count));
}

template <class T>
T accumulate(const T* row, T factor, Index count, T* sums) {
  Vec<T> totals(T(0));
  Index x = 0;
  for (; x + kLanes<T> <= count; x += kLanes<T>) {
    const Vec<T> sum = load(sums + x) + load(row + x) * factor;
    put(sums + x, sum);
    totals += sum;
  }
  T total = reduce_add(totals);
  for (; x < count; ++x) total += sums[x] += row[x] * factor;
  return total / T(count);
}

template <class T>
void merge(T* a, const T* b, T row_piston, const T* column_pistons, Index count, const T* next_a,
           const T* next_map) {
  Index x = 0;
  for (; x + kLanes<T> <= count; x += kLanes<T>) {
    prefetch(next_a + x);
    prefetch(next_map + x);
    put(a + x, (load(a + x) + row_piston + load(b + x) + load(column_pistons + x)) * T(0.5));
  }
  for (; x < count; ++x) a[x] = (a[x] + row_piston + b[x] + column_pistons[x]) * T(0.5);
}

}  // namespace

template <class T>
template <simd::Level>
Kernels<T> Kernels<T>::at() {
  return {spectral::running_sum<T>,  spectral::origin_shift<T>, spectral::interpolate<T>,
          spectral::add_periodic<T>, spectral::close_cycle<T>,  spectral::line_means<T>,
          spectral::accumulate<T>,   spectral::merge<T>};
}

UNSHEAR_EMIT_KERNELS(Kernels);

}  // namespace unshear::spectral
