#include "fringes/spectrum.hpp"

#include "base/constants.hpp"
#include "base/statistics.hpp"
#include "fft/fftw.hpp"

namespace unshear {
namespace {

// A carrier has at least this many periods across the frame.
constexpr double kFewestFringes = 3;
// In power: above the median at its radius, where noise reaches about 20; and above the way from
// it to zero frequency, along which edges and uneven light only rise.
constexpr double kAboveRing = 60, kAboveValley = 8;
// In power, relative to the strongest peak.
constexpr double kWeakestPeak = 2e-3;
constexpr int kRings = 182;
constexpr double kRingsPerCycle = 256;

double hann(Index n, Index size) {
  return std::pow(std::sin(kTwoPi / 2 * (double(n) + 0.5) / double(size)), 2);
}

}  // namespace

Spectrum::Spectrum(View<const double> image)
    : rows(image.rows), cols(image.cols), half_(cols / 2 + 1), power_(rows * half_) {
  transform(image);
  for (int ring = 0; ring < kRings; ++ring) {
    Vector<double> powers;
    for (int n = 0; n < 101; ++n) {
      const double radius = (ring + 0.5) / kRingsPerCycle, angle = kTwoPi / 2 * (n + 0.5) / 101;
      powers.push_back((*this)(nearest_to(radius * std::cos(angle) * cols),
                               nearest_to(radius * std::sin(angle) * rows)));
    }
    rings_.push_back(quantile_of(powers, 0.5));
  }
}

void Spectrum::transform(View<const double> image) {
  double sum = 0, count = 0, low = INFINITY, high = -INFINITY;
  for (Index y = 0; y < rows; ++y) {
    for (const double value : std::span(image[y], cols)) {
      if (std::isnan(value)) continue;
      sum += value, count += 1, low = std::min(low, value), high = std::max(high, value);
    }
  }
  if (!(high > low)) return;
  Vector<double> across(cols);
  for (Index x = 0; x < cols; ++x) across[x] = hann(x, cols) / (high - low);
  const Buffer<float> windowed(rows * cols);
  for (Index y = 0; y < rows; ++y) {
    const double down = hann(y, rows), mean = sum / count;
    for (Index x = 0; x < cols; ++x) {
      windowed[y * cols + x] =
          std::isnan(image[y][x]) ? 0 : float((image[y][x] - mean) * across[x] * down);
    }
  }
  const Buffer<std::complex<float>> bins(rows * half_);
  fft::FftwRealPlan<float>(cols, rows).forward(windowed.data(), bins.data());
  for (Index n = 0; n < bins.size(); ++n)
    power_[n] = bins[n].real() * bins[n].real() + bins[n].imag() * bins[n].imag();
}

double Spectrum::operator()(Index kx, Index ky) const {
  kx = modulo(kx, cols);
  return kx < half_ ? power_[modulo(ky, rows) * half_ + kx]
                    : power_[modulo(-ky, rows) * half_ + cols - kx];
}

double Spectrum::near(Point frequency) const {
  const Index kx = nearest_to(frequency.x * double(cols)),
              ky = nearest_to(frequency.y * double(rows));
  double most = 0;
  for (Index n = 0; n < 9; ++n) most = std::max(most, (*this)(kx + n % 3 - 1, ky + n / 3 - 1));
  return most;
}

double Spectrum::floor(Point frequency) const {
  return rings_[Index(std::sqrt(frequency.dot(frequency)) * kRingsPerCycle)];
}

bool Spectrum::stands_out(Index kx, Index ky) const {
  const double power = (*this)(kx, ky);
  if (std::hypot(kx, ky) < kFewestFringes || power < near(frequency(kx, ky))) return false;
  double valley = 0;
  for (const double share : {0.55, 0.6, 0.65})
    valley += (*this)(nearest_to(share * kx), nearest_to(share * ky)) / 3;
  return power >= kAboveValley * valley;
}

// The centroid of a peak's power is its frequency, however uneven light has broadened it. If an
// object's spectrum pulls the centroid away from the top, the top is the better guide.
Point Spectrum::refine_peak(Index kx, Index ky) const {
  const Spectrum& s = *this;
  constexpr double kAgreeing = 0.2;
  const Point top{between_bins(s(kx - 1, ky), s(kx, ky), s(kx + 1, ky)),
                  between_bins(s(kx, ky - 1), s(kx, ky), s(kx, ky + 1))};
  const Index reach = std::min<Index>(4, nearest_to(std::hypot(kx, ky) / 2.5));
  Point moment;
  double total = 0;
  for (Index y = -reach; y <= reach; ++y) {
    for (Index x = -reach; x <= reach; ++x) {
      moment = moment + Point{double(x), double(y)} * s(kx + x, ky + y);
      total += s(kx + x, ky + y);
    }
  }
  const Point centroid = moment * (1 / total),
              best = (centroid - top).length() < kAgreeing ? centroid : top;
  return s.frequency(kx + best.x, ky + best.y);
}

Vector<Peak> Spectrum::find_peaks() const {
  // Float leaves this much in a spectrum that is really empty.
  const double rounding = 1e-14 * std::pow(double(rows * cols), 2);
  Vector<Peak> found;
  for (Index row = 0; row < rows; ++row) {
    const Index ky = 2 * row > rows ? row - rows : row;
    const float* powers = &power_[row * half_];
    for (Index kx = 0; kx < half_; ++kx) {
      const double power = powers[kx];
      if (power < rounding || (kx > 0 && power < powers[kx - 1]) ||
          (row > 0 && power < powers[kx - half_]))
        continue;
      if (power >= kAboveRing * floor(frequency(kx, ky)) && stands_out(kx, ky))
        found.push_back({frequency(kx, ky), power});
    }
  }
  std::ranges::sort(found, std::greater(), &Peak::power);
  Vector<Peak> peaks;
  for (const Peak& peak : found) {
    if (peak.power < kWeakestPeak * found[0].power || peaks.size() == 24) break;
    const auto hides = [&](const Peak& other) {
      return std::min((peak.at - other.at).length(), (peak.at + other.at).length()) <
             other.at.length() / 4;
    };
    if (std::ranges::none_of(peaks, hides))
      peaks.push_back(
          {refine_peak(nearest_to(peak.at.x * cols), nearest_to(peak.at.y * rows)), peak.power});
  }
  return peaks;
}

}  // namespace unshear
