#include "metrics/aperture_rows.hpp"

#include "simd/polar.hpp"

namespace unshear::metrics {
namespace {

using namespace simd;
using V = Vec<double>;
constexpr Index kWidth = kLanes<double>;

UNSHEAR_INLINE V position(const ApertureRow& row, Index n) {
  return (lane_numbers<double>() + double(n)) * row.step + row.first;
}

void moments(const ApertureRow& row, double* sums) {
  V totals[8];
  for (V& total : totals) total = 0.0;
  for (Index n = 0; n < row.count; n += kWidth) {
    const V x = position(row, n), height = load(row.height + n);
    V power = load(row.weight + n);
    for (int k = 0; k < 5; ++k, power *= x) {
      totals[k] += power;
      if (k < 3) totals[5 + k] += power * height;
    }
  }
  for (int k = 0; k < 8; ++k) sums[k] = reduce_add(totals[k]);
}

double subtract(const ApertureRow& row, const double* parabola, double* out) {
  V power(0.0);
  for (Index n = 0; n < row.count; n += kWidth) {
    const V x = position(row, n),
            rest = load(row.height + n) - ((x * parabola[2] + parabola[1]) * x + parabola[0]);
    put(out + n, rest);
    power += load(row.weight + n) * rest * rest;
  }
  return reduce_add(power);
}

void field(const ApertureRow& row, double cycles, double* real, double* imaginary, double* sums) {
  ComplexVec<double> total{0.0, 0.0};
  for (Index n = 0; n < row.count; n += kWidth) {
    const auto value = phasor<double>(load(row.height + n) * cycles) * load(row.weight + n);
    put(real + n, value.re), put(imaginary + n, value.im);
    total = total + value;
  }
  sums[0] = reduce_add(total.re), sums[1] = reduce_add(total.im);
}

}  // namespace

template <simd::Level>
ApertureKernels ApertureKernels::at() {
  return {metrics::moments, metrics::subtract, metrics::field};
}

template ApertureKernels ApertureKernels::at<simd::kLevel>();

}  // namespace unshear::metrics
