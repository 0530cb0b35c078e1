// How white noise that has passed a band shows in the curl of the steps, and in the wavefront. The
// curl of a true gradient is zero, so the one measures the other.
#pragma once

#include <array>

#include "restore/banded/slope_filter.hpp"

namespace unshear {

// The integral of a slope from one sample to the next, from the three samples on each side.
inline constexpr double kStepWeights[] = {13.0 / 24 + 2 * 0.0105, -1.0 / 24 - 3 * 0.0105, 0.0105};

// What the least-squares inverse takes from each map at a frequency, but for a factor of -i. It
// fades out near the harmonics that both shears lose.
std::array<double, 2> damped_inverse(const std::array<Point, 2>& shears, Point frequency);

class NoiseGains {
 public:
  NoiseGains() = default;
  NoiseGains(const std::array<Point, 2>& shears, const std::array<Vector<Term>, 2>& filters,
             const Band& band);

  // For a pupil of `count` samples in this box.
  double error_rms(double curl_power, Index count, const Box& extent) const;

 private:
  // For noise of unit density: the power of the curl, that of a slope at low frequencies, and that
  // of the wavefront at the others.
  double curl_ = 0, slope_ = 0, detail_ = 0;
};

}  // namespace unshear
