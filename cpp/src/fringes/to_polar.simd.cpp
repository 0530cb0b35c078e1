#include "fringes/to_polar.hpp"

#include "simd/polar.hpp"

namespace unshear {
namespace {

using namespace simd;

UNSHEAR_FLATTEN void to_polar(const std::complex<double>* z, Index count, double scale,
                              double* magnitudes, double* angles) {
  constexpr Index V = kLanes<double>;
  const double* pairs = reinterpret_cast<const double*>(z);
  for (Index n = 0; n < count; n += V) {
    const Index used = count - n < V ? count - n : V;
    double re[V] = {}, im[V] = {};
    // With a constant count, these loops become vector instructions.
    const auto each_lane = [used](auto visit) {
      if (used == V) {
        for (Index l = 0; l < V; ++l) visit(l);
      } else {
        for (Index l = 0; l < used; ++l) visit(l);
      }
    };
    each_lane([&](Index l) { re[l] = pairs[2 * (n + l)], im[l] = pairs[2 * (n + l) + 1]; });
    const ComplexVec<double> value{load(re), load(im)};
    // The rough phase is corrected by the small angle that is left once it is taken out.
    const Vec<double> size = magnitude(value), rough = phase(value);
    const Vec<double> left = (value * phasor<double>(-rough)).im / max(size, Vec<double>(1e-300));
    put(re, size * scale);
    put(im, rough * (2 * std::numbers::pi) + left);
    each_lane([&](Index l) { magnitudes[n + l] = re[l]; });
    each_lane([&](Index l) { angles[n + l] = im[l]; });
  }
}

}  // namespace

template <simd::Level>
FringeKernels FringeKernels::at() {
  return {unshear::to_polar};
}

template FringeKernels FringeKernels::at<simd::kLevel>();

}  // namespace unshear
