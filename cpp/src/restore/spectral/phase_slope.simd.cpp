#include "restore/spectral/phase_slope.hpp"

#include "simd/polar.hpp"

namespace unshear::spectral {
namespace {

using namespace simd;

// The iteration is a descent over a finite set and ends by itself. This guards against ties.
constexpr int kMostShifts = 200;
// In epsilons: how far a transform may leave a bin from the truth, as a share of the rms of all,
// and how many cycles a step may be off besides. Each is several times the usual error.
constexpr int kBinError = 3, kStepError = 2;

// Calls visit(bin, value) for the bins up to Nyquist, with a common factor, and some twice.
template <class T, class Visit>
UNSHEAR_INLINE void each_bin(const T* transform, const Spectrum<T> spectrum, Visit visit) {
  using C = ComplexVec<T>;
  const C* values = as<C>(transform);
  const Index half = spectrum.length / 2;
  if (!spectrum.paired) {
    for (Index k = 1; k <= half; ++k) visit(spectrum.bins[k], values[spectrum.bins[k].slot]);
    return;
  }
  // Four at a time, because a phase is a long chain of dependent instructions.
  for (Index k = 0; 2 * k <= half; k += 2) {
    const Bin<T> bins[] = {spectrum.bins[k], spectrum.bins[half - k], spectrum.bins[k + 1],
                           spectrum.bins[half - k - 1]};
    C found[4];
    for (Index i = 0; i < 4; i += 2) {
      const C a = values[bins[i].slot], b = values[bins[i + 1].slot].conj();
      const C even = a + b, odd = (a - b) * C::all(bins[i].root);
      found[i] = even.minus_i(odd);
      found[i + 1] = even.plus_i(odd).conj();
    }
#pragma GCC unroll 4
    for (Index i = 0; i < 4; ++i) visit(bins[i], found[i]);
  }
}

// The steps at negative frequencies mirror those at positive ones, except the first, which is over
// bin 0, and one to the Nyquist bin.
template <class T>
bool reaches_nyquist(const Spectrum<T>& spectrum) {
  return spectrum.length % 2 == 0 && spectrum.shear % 2 == 1;
}

// The sum of all steps: from the phase at the lowest frequency to that at the highest.
template <class T>
Vec<T> rise(const Vec<T>* phases, const Spectrum<T>& spectrum) {
  return phases[spectrum.known] + phases[spectrum.known - reaches_nyquist(spectrum)];
}

// Moving the origin adds the same amount to the phase step between any two neighbouring bins, so
// the phases are taken once, and each round only counts the turns that unwrapping takes out.
template <class T>
Vec<T> iterate_origin(const Vec<T>* steps, Vec<T> rise, const Spectrum<T>& spectrum) {
  using V = Vec<T>;
  const Index last = spectrum.known;
  const T* gaps = spectrum.gaps;
  const T lone = reaches_nyquist(spectrum);
  const Index highest = spectrum.length / 2 - (spectrum.shear % 2 == 0);
  const T span = T(2 * highest) - lone * gaps[last];
  const V start(kRounder<T>);
  V origin(T(0));
  for (int round = 0; round < kMostShifts; ++round) {
    const auto shifted = [&](Index i) { return steps[i] + origin * gaps[i]; };
    V sums[4] = {start, start, start, start};
    Index i = 2;
    for (; i + 4 <= last; i += 4) {
      for (Index j = 0; j < 4; ++j) sums[j] += shifted(i + j);
    }
    for (; i < last; ++i) sums[0] += shifted(i);
    V turns =
        ((sums[0] - start) + (sums[1] - start) + (sums[2] - start) + (sums[3] - start)) * T(2);
    turns += nearest<T>(shifted(1));
    if (last > 1) turns += nearest<T>(shifted(last)) * (2 - lone);
    const V next = (turns - rise) / span;
    if (all(next == origin)) break;
    origin = next;
  }
  return origin;
}

template <class T>
UNSHEAR_FLATTEN void origin_shift(const T* transform, const Spectrum<T>& spectrum, T* workspace,
                                  T* origins) {
  Vec<T>* steps = as<Vec<T>>(workspace);
  each_bin(transform, spectrum, [&](const Bin<T>& bin, ComplexVec<T> value) {
    steps[bin.place] = phase(value) - bin.delay;
  });
  const Vec<T> total = rise(steps, spectrum);
  steps[0] = -steps[1];
  for (Index i = spectrum.known; i > 0; --i) steps[i] -= steps[i - 1];
  put(origins, iterate_origin(steps, total, spectrum));
}

// Larger steps never lead to a smaller origin. So the least and the most that the steps can be give
// bounds on it. A harmonic's sign is that of the turns in the step over it, and is sure if both
// bounds agree on those.
template <class T>
UNSHEAR_FLATTEN bool sure_origin_shift(const T* transform, const Spectrum<T>& spectrum,
                                       T* workspace, T* origins) {
  using V = Vec<T>;
  constexpr T kEpsilon = std::numeric_limits<T>::epsilon();
  const Index last = spectrum.known;
  V *phases = as<V>(workspace), *weakness = phases + last + 2;
  // Starting above zero makes bins whose squares underflow count as weak.
  V power(std::numeric_limits<T>::min() * T(last));
  each_bin(transform, spectrum, [&](const Bin<T>& bin, ComplexVec<T> value) {
    const V size = larger_part(value);
    power += size * size;
    weakness[bin.place] = T(1) / size;
    phases[bin.place] = phase(value) - bin.delay;
  });
  const V total = rise(phases, spectrum);
  const V error = sqrt(power / T(last)) * (kBinError * kEpsilon / (2 * std::numbers::pi_v<T>));
  // One more step leads over the Nyquist bin.
  phases[0] = -phases[1], phases[last + 1] = -phases[last];
  weakness[0] = weakness[1], weakness[last + 1] = weakness[last];
  V *least = phases, *most = weakness, all_slack(T(0));
  for (Index i = last + 1; i > 0; --i) {
    const V step = phases[i] - phases[i - 1];
    const V slack = (weakness[i] + weakness[i - 1]) * error + kStepError * kEpsilon;
    least[i] = step - slack;
    most[i] = step + slack;
    all_slack += slack;
  }
  // Bounds that are a turn apart seldom agree, and may take long to settle.
  if (!all(all_slack < T(0.5))) return false;

  const V low = iterate_origin(least, total, spectrum),
          high = iterate_origin(most, total, spectrum);
  const Index per_harmonic = spectrum.length / spectrum.shear - 1;
  V unsure(T(0));
  for (Index p = 1; 2 * p <= spectrum.shear; ++p) {
    const Index i = p * per_harmonic + 1;
    unsure += nearest<T>(most[i] + high * T(2)) - nearest<T>(least[i] + low * T(2));
  }
  put(origins, (low + high) * T(0.5));
  return all(unsure == T(0));
}

}  // namespace

template <class T>
template <simd::Level>
OriginKernels<T> OriginKernels<T>::at() {
  return {spectral::origin_shift<T>, spectral::sure_origin_shift<T>};
}

UNSHEAR_EMIT_KERNELS(OriginKernels);

}  // namespace unshear::spectral
