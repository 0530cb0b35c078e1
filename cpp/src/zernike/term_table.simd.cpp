#include "zernike/term_table.hpp"

#include "simd/vec.hpp"

namespace unshear::zernike {
namespace {

using namespace simd;
using V = Vec<double>;
constexpr Index kWidth = kLanes<double>;

// Several vectors advance together, because each recurrence is a chain of dependent steps.
constexpr Index kChains = 4, kStep = kChains * kWidth;

void tabulate(const Recurrence& basis, const double* xs, double y, double sign, double* table) {
  for (Index first = 0; first < kPlaces; first += kWidth) {
    const V x = load(xs + first), square = x * x + y * y;
    ComplexVec<double> power{sign, 0.0};
    const auto add = [&](Index row, V value) {
      if (row >= 0) put(table + row * kPlaces + first, load(table + row * kPlaces + first) + value);
    };
    for (Index m = 0; m < basis.degrees; ++m, power = power * ComplexVec<double>{x, y}) {
      V last(1.0), before(0.0);
      for (Index k = basis.starts[m]; k < basis.starts[m + 1]; ++k) {
        const RadialStep s = basis.steps[k];
        const V next = (square * s.gain + s.shift) * last - before * s.lag;
        before = last, last = next;
        add(s.cosine, next * power.re), add(s.sine, next * power.im);
      }
    }
  }
}

// Twice the series' variable, for the pixels from `first` on.
UNSHEAR_INLINE void positions(Index first, Index count, V (&twice)[kChains]) {
  const double last = double(count - 1), step = count > 1 ? 4 / last : 0;
  for (Index c = 0; c < kChains; ++c)
    twice[c] =
        (min(lane_numbers<double>() + double(first + c * kWidth), V(last)) - last / 2) * step;
}

// Clenshaw's recurrence.
UNSHEAR_INLINE void sum_series(const double* series, Index orders, const V (&twice)[kChains],
                               V (&out)[kChains]) {
  V later[kChains];
  for (Index c = 0; c < kChains; ++c) out[c] = later[c] = 0.0;
  for (Index k = orders - 1; k > 0; --k) {
#pragma GCC unroll 4
    for (Index c = 0; c < kChains; ++c) {
      const V next = twice[c] * out[c] + (series[k] - later[c]);
      later[c] = out[c], out[c] = next;
    }
  }
  for (Index c = 0; c < kChains; ++c) out[c] = twice[c] * 0.5 * out[c] + (series[0] - later[c]);
}

UNSHEAR_FLATTEN double project(const ChordSamples& chord, double factor, const double* series,
                               Index orders, double* moments) {
  const auto [values, weights, count] = chord;
  V sums[2 * kMostOrders], power(0.0);
  for (Index k = 0; moments && k < orders; ++k) sums[k] = 0.0;
  for (Index first = 0; first < count; first += kStep) {
    double own[kStep], shares[kStep];
    const double* from = values + (values ? first : 0);
    const bool plain = values && !weights && first + kStep <= count;
    if (!plain && values && weights && first + kStep <= count) {
      for (Index n = 0; n < kStep; ++n) shares[n] = weights[first + n];
    } else if (!plain) {
      for (Index n = 0; n < kStep; ++n) {
        shares[n] = first + n >= count ? 0 : weights ? weights[first + n] : 1;
        own[n] = values && first + n < count ? from[n] : 1;
      }
      from = own;
    }
    V twice[kChains], last[kChains], before[kChains];
    positions(first, count, twice);
    for (V& fitted : last) fitted = 0.0;
    if (series) sum_series(series, orders, twice, last);
    for (Index c = 0; c < kChains; ++c) {
      const V share = plain ? V(1.0) : load(shares + c * kWidth),
              rest = where(share > 0.0, load(from + c * kWidth) * factor - last[c]);
      last[c] = share * rest, before[c] = last[c] * twice[c] * 0.5;
      power += last[c] * rest;
    }
    for (Index k = 0; moments && k < orders; ++k) {
      sums[k] += (last[0] + last[1]) + (last[2] + last[3]);
#pragma GCC unroll 4
      for (Index c = 0; c < kChains; ++c) {
        const V next = twice[c] * last[c] - before[c];
        before[c] = last[c], last[c] = next;
      }
    }
  }
  for (Index k = 0; moments && k < orders; ++k) moments[k] = reduce_add(sums[k]);
  return reduce_add(power);
}

UNSHEAR_FLATTEN void evaluate(const double* series, Index orders, Index count, double* out) {
  for (Index first = 0; first < count; first += kStep) {
    V twice[kChains], values[kChains];
    positions(first, count, twice);
    sum_series(series, orders, twice, values);
    double rest[kStep], *to = first + kStep <= count ? out + first : rest;
    for (Index c = 0; c < kChains; ++c) put(to + c * kWidth, values[c]);
    for (Index n = 0; to == rest && first + n < count; ++n) out[first + n] = rest[n];
  }
}

}  // namespace

template <simd::Level>
Kernels Kernels::at() {
  return {zernike::tabulate, zernike::project, zernike::evaluate};
}

template Kernels Kernels::at<simd::kLevel>();

}  // namespace unshear::zernike
