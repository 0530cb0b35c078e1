#include "restore/banded/noise_gains.hpp"

#include "base/constants.hpp"

namespace unshear {
namespace {

// Beside a lost harmonic, where the sum of |D|^2 is below this, noise would outweigh the signal.
constexpr double kDamping = 0.03;
// In cycles per sample. Below it, the shape of the pupil decides what noise does.
constexpr double kLow = 0.04;

double step_response(double frequency) {
  double sum = 0;
  for (int k = 0; k < 3; ++k) sum += 2 * kStepWeights[k] * std::cos(kTwoPi * frequency * (k + 0.5));
  return sum;
}

}  // namespace

std::array<double, 2> damped_inverse(const std::array<Point, 2>& shears, Point frequency) {
  const double a = 2 * std::sin(kTwoPi / 2 * frequency.dot(shears[0])),
               b = 2 * std::sin(kTwoPi / 2 * frequency.dot(shears[1])), power = a * a + b * b,
               gain = power / (power * power + kDamping * kDamping);
  return {a * gain, b * gain};
}

NoiseGains::NoiseGains(const std::array<Point, 2>& shears,
                       const std::array<Vector<Term>, 2>& filters, const Band& band) {
  // What each map adds to the slopes along x and y.
  const Affine duals = Affine{{}, {shears[0].x, shears[1].x}, {shears[0].y, shears[1].y}}.inverse();
  slope_ = (duals.u.dot(duals.u) + duals.v.dot(duals.v)) / 2;
  constexpr int kSteps = 25;
  for (int j = 0; j < kSteps; ++j) {
    for (int i = -kSteps; i < kSteps; ++i) {
      const Point k{(i + 0.5) / (2 * kSteps), (j + 0.5) / (2 * kSteps)},
          curl{2 * std::sin(kTwoPi / 2 * k.y) * step_response(k.x),
               -2 * std::sin(kTwoPi / 2 * k.x) * step_response(k.y)};
      const double power = band(k) * band(k) / (2 * kSteps * kSteps);
      curl_ += power * (std::pow(curl.dot(duals.u) * response_of(filters[0], k), 2) +
                        std::pow(curl.dot(duals.v) * response_of(filters[1], k), 2));
      if (k.length() < kLow) continue;
      const bool near_zero = std::max(std::abs(k.dot(shears[0])), std::abs(k.dot(shears[1]))) < 0.2;
      const auto [a, b] = damped_inverse(shears, k);
      detail_ += power * (near_zero ? slope_ / (kTwoPi * kTwoPi * k.dot(k)) : a * a + b * b);
    }
  }
}

// The sum over the cosine modes of a rectangle grows with the logarithm of its width, and with how
// slender it is.
double NoiseGains::error_rms(double curl_power, Index count, const Box& extent) const {
  const double length = double(std::max(extent.rows, extent.cols)), width = double(count) / length,
               broad = std::log(2 * kLow * width) / kTwoPi + length / width / 6;
  return std::sqrt(curl_power / curl_ * std::max(slope_ * broad + detail_, detail_ / 2));
}

}  // namespace unshear
