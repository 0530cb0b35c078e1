#include "fringes/phase_rows.hpp"

#include "base/constants.hpp"
#include "fringes/grades.hpp"
#include "simd/polar.hpp"

namespace unshear {
namespace {

using namespace simd;

template <class T>
UNSHEAR_INLINE Vec<T> within_half_a_turn(Vec<T> cycles) {
  return (cycles - nearest<T>(cycles)) * T(kTwoPi);
}

template <class T>
UNSHEAR_FLATTEN auto to_phase(const T* real, const T* imaginary, const T* reference, Index count,
                              bool keep_least, T* phases, T* powers) ->
    typename PhaseKernels<T>::Range {
  Vec<T> least{T(INFINITY)}, most(T(0)), sum(T(0));
  for (Index x = 0; x < count; x += kLanes<T>) {
    const ComplexVec<T> z{load(real + x), load(imaginary + x)};
    const Vec<T> cycles = phase(z) - load(reference + x) * T(1 / kTwoPi);
    put(phases + x, first_lanes<T>(within_half_a_turn<T>(cycles), count - x, T(NAN)));
    Vec<T> power = z.re * z.re + z.im * z.im;
    if (keep_least) power = min(power, load(powers + x));
    least = min(least, first_lanes<T>(power, count - x, T(INFINITY)));
    put(powers + x, power = first_lanes<T>(power, count - x, 0));
    most = max(most, power), sum += power;
  }
  return {reduce_min(least), reduce_max(most), reduce_add(sum)};
}

template <class T>
void find_lit(const T* __restrict power, Index stride, Index count,
              typename PhaseKernels<T>::Thresholds thresholds, T* __restrict work,
              std::uint8_t* __restrict lit) {
  T *sums = work + 2, *tops = sums + count + 4;
  const auto most = [](T a, T b) { return a > b ? a : b; };
  for (Index x = -2; x < count + 2; ++x) {
    const T above = power[x - stride], own = power[x], below = power[x + stride];
    sums[x] = above + own + below;
    tops[x] =
        most(most(most(above, below), own), most(power[x - 2 * stride], power[x + 2 * stride]));
  }
  for (Index x = 0; x < count; ++x) {
    const T nearby =
        most(most(most(tops[x - 1], tops[x + 1]), tops[x]), most(tops[x - 2], tops[x + 2]));
    lit[x] = (power[x] > most(thresholds.own, thresholds.of_nearby * nearby)) &
             (sums[x - 1] + sums[x] + sums[x + 1] > 9 * thresholds.mean);
  }
}

Index grade(const std::uint8_t* lit, const std::uint8_t* in_beam, const std::uint8_t* absent,
            const std::uint8_t* reference, Index count, std::uint8_t* __restrict grades) {
  const auto worse = [](std::uint8_t a, std::uint8_t b) { return a > b ? a : b; };
  int good = 0;
  for (Index x = 0; x < count; ++x) {
    const std::uint8_t light = worse(lit[x] ^ kSpeck, (in_beam[x] - 1) & kDark);
    grades[x] = worse(worse(light, -absent[x] & kAbsent), reference[x]);
    good += grades[x] == kGood;
  }
  return good;
}

template <class T>
void blank(const std::uint8_t* __restrict grades, Index count, std::uint8_t least,
           T* __restrict phases) {
  for (Index x = 0; x < count; ++x) phases[x] += grades[x] >= least ? T(NAN) : T(0);
}

template <class T>
T steepest(const T* phases, const T* below, Index count) {
  Vec<T> most(T(0));
  for (Index x = 0; x < count; x += kLanes<T>) {
    const Vec<T> own = load(phases + x);
    for (const T* other : {phases + 1, below})
      most = larger(abs(within_half_a_turn<T>((load(other + x) - own) * T(1 / kTwoPi))), most);
  }
  return reduce_max(most);
}

template <class T>
T weigh(const T* __restrict power, const T* __restrict limits,
        const std::uint8_t* __restrict grades, const std::uint8_t* __restrict known, Index count,
        T knee, T rest, T* __restrict weights) {
  const T factor = 1 / knee;
  for (Index x = 0; x < count; ++x) {
    const T root = std::sqrt(power[x] * factor), own = root < limits[x] ? root : limits[x];
    weights[x] = (T(grades[x] == 0) * (own - rest) + rest) * T(known[x]);
  }
  Vec<T> sum(T(0));
  for (Index x = 0; x < count; x += kLanes<T>) sum += load(weights + x);
  return reduce_add(sum);
}

template <class T>
UNSHEAR_FLATTEN void to_maps(const T* real, const T* imaginary, const T* reference, Index count,
                             double scale, double* __restrict amplitude,
                             double* __restrict phases) {
  constexpr Index V = kLanes<T>;
  const auto write = [&](Index x, Index used) {
    const ComplexVec<T> z{load(real + x), load(imaginary + x)};
    T sizes[V], angles[V];
    put(sizes, sqrt(z.re * z.re + z.im * z.im));
    put(angles, within_half_a_turn<T>(phase(z) - load(reference + x) * T(1 / kTwoPi)));
    for (Index l = 0; l < used; ++l) amplitude[x + l] = scale * sizes[l], phases[x + l] = angles[l];
  };
  Index x = 0;
  for (; x + V <= count; x += V) write(x, V);
  if (x < count) write(x, count - x);
}

}  // namespace

template <class T>
template <simd::Level>
PhaseKernels<T> PhaseKernels<T>::at() {
  return {unshear::to_phase<T>, unshear::find_lit<T>, unshear::grade,     unshear::blank<T>,
          unshear::steepest<T>, unshear::weigh<T>,    unshear::to_maps<T>};
}

UNSHEAR_EMIT_KERNELS(PhaseKernels);

}  // namespace unshear
