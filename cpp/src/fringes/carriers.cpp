#include <numbers>
#include <optional>

#include "base/buffer.hpp"
#include "base/geometry.hpp"
#include "fft/fftw.hpp"
#include "fringes/camera_frame.hpp"
#include "unshear/fringes.hpp"
#include "unshear/limits.hpp"

namespace unshear {
namespace {

constexpr double kPi = std::numbers::pi;
// A carrier has at least this many periods across the frame.
constexpr double kFewestFringes = 3;
// In power: above the median at its radius, where noise reaches about 20; and above the way from
// it to zero frequency, along which edges and uneven light only rise.
constexpr double kAboveRing = 60, kAboveValley = 8;
// In power, relative to the strongest peak: a fundamental that outranks it, and the weakest
// carrier.
constexpr double kFundamental = 0.03, kWeakest = 2e-3;

struct Peak {
  Point at;
  double power;
};

// The power spectrum under a Hann window.
class Spectrum {
 public:
  explicit Spectrum(View<const double> image)
      : rows(image.rows), cols(image.cols), half_(cols / 2 + 1), power_(rows * half_) {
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

  double operator()(Index kx, Index ky) const {
    kx = modulo(kx, cols);
    return kx < half_ ? power_[modulo(ky, rows) * half_ + kx]
                      : power_[modulo(-ky, rows) * half_ + cols - kx];
  }
  double stored(Index kx, Index row) const { return power_[row * half_ + kx]; }
  Point frequency(double kx, double ky) const { return {kx / double(cols), ky / double(rows)}; }

  const Index rows, cols;

 private:
  static double hann(Index n, Index size) {
    return std::pow(std::sin(kPi * (double(n) + 0.5) / double(size)), 2);
  }

  Index half_;
  Buffer<float> power_;
};

// The median power on each ring around zero frequency, from a sample of the bins.
class Rings {
 public:
  explicit Rings(const Spectrum& s) : medians_(kCount) {
    for (int ring = 0; ring < kCount; ++ring) {
      Vector<double> powers;
      for (int n = 0; n < 101; ++n) {
        const double radius = (ring + 0.5) / kPerCycle, angle = kPi * (n + 0.5) / 101;
        powers.push_back(s(nearest_to(radius * std::cos(angle) * s.cols),
                           nearest_to(radius * std::sin(angle) * s.rows)));
      }
      std::nth_element(powers.begin(), powers.begin() + 50, powers.end());
      medians_[ring] = powers[50];
    }
  }

  double at(Point frequency) const {
    return medians_[Index(std::sqrt(frequency.dot(frequency)) * kPerCycle)];
  }

 private:
  static constexpr int kCount = 182;
  static constexpr double kPerCycle = 256;
  Vector<double> medians_;
};

// Exact for a pure tone under a Hann window.
double between_bins(double before, double peak, double after) {
  const double a = std::sqrt(before), b = std::sqrt(peak), c = std::sqrt(after);
  return 2 * (c - a) / (a + 2 * b + c);
}

// The centroid of a peak's power is its frequency, however uneven light has broadened it. If an
// object's spectrum pulls the centroid away from the top, the top is the better guide.
Point refine_peak(const Spectrum& s, Index kx, Index ky) {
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

// Strongest first, and one for each sideband, however broad.
Vector<Peak> find_peaks(const Spectrum& s) {
  const Rings rings(s);
  // Float leaves this much in a spectrum that is really empty.
  const double rounding = 1e-14 * std::pow(double(s.rows * s.cols), 2);
  Vector<Peak> found;
  for (Index row = 0; row < s.rows; ++row) {
    const Index ky = 2 * row > s.rows ? row - s.rows : row;
    for (Index kx = 0; 2 * kx <= s.cols; ++kx) {
      const double power = s.stored(kx, row);
      if (power < rounding || (kx > 0 && power < s.stored(kx - 1, row)) ||
          (row > 0 && power < s.stored(kx, row - 1)))
        continue;
      if (power < kAboveRing * rings.at(s.frequency(kx, ky)) || std::hypot(kx, ky) < kFewestFringes)
        continue;
      bool stands_out = true;
      for (Index n = 0; n < 9; ++n) stands_out &= power >= s(kx + n % 3 - 1, ky + n / 3 - 1);
      double valley = 0;
      for (const double share : {0.55, 0.6, 0.65})
        valley += s(nearest_to(share * kx), nearest_to(share * ky)) / 3;
      if (!stands_out || power < kAboveValley * valley) continue;
      found.push_back({s.frequency(kx, ky), power});
    }
  }
  std::ranges::sort(found, std::greater(), &Peak::power);
  Vector<Peak> peaks;
  for (const Peak& peak : found) {
    if (peak.power < kWeakest * found[0].power || peaks.size() == 24) break;
    const auto hides = [&](const Peak& other) {
      return std::min((peak.at - other.at).length(), (peak.at + other.at).length()) <
             other.at.length() / 4;
    };
    if (std::ranges::none_of(peaks, hides))
      peaks.push_back(
          {refine_peak(s, nearest_to(peak.at.x * s.cols), nearest_to(peak.at.y * s.rows)),
           peak.power});
  }
  return peaks;
}

// Whether `top` is a low order of the grating with the carriers a and b.
bool is_order_of(Point top, Point a, Point b) {
  for (const double m : {0, 1, 2, 3}) {
    for (const double n : {-2, -1, 0, 1, 2, 3}) {
      const Point order = a * m + b * n;
      if (std::min((top - order).length(), (top + order).length()) < 0.04 * top.length())
        return true;
    }
  }
  return false;
}

// The shortest peaks of which the strongest is a sum or a harmonic. Stronger ones are tried first.
std::optional<std::pair<Peak, Peak>> find_pair(const Vector<Peak>& peaks) {
  for (const double least : {kFundamental, kWeakest}) {
    std::optional<std::pair<Peak, Peak>> best;
    double shortest = INFINITY;
    for (size_t second = 1; second < peaks.size() && peaks[second].power >= least * peaks[0].power;
         ++second) {
      for (size_t first = 0; first < second; ++first) {
        const Point a = peaks[first].at, b = peaks[second].at;
        const bool grating =
            std::abs(a.cross(b)) > 0.5 * a.length() * b.length() &&
            std::max(a.length(), b.length()) < 3 * std::min(a.length(), b.length());
        if (!grating || a.length() + b.length() > 0.95 * shortest ||
            !is_order_of(peaks[0].at, a, b))
          continue;
        best = {peaks[first], peaks[second]};
        shortest = a.length() + b.length();
      }
    }
    if (best) return best;
  }
  return {};
}

// The cut between the two sidebands lies at an angle that few instruments choose.
double angle_from_cut(Point c) {
  return std::fmod(std::atan2(c.y, c.x) + kPi / 8 + 2 * kPi, 2 * kPi);
}

}  // namespace

void require_carrier(Carrier c) {
  require(std::abs(c.x) <= 0.5 && std::abs(c.y) <= 0.5 && (c.x != 0 || c.y != 0),
          "a carrier must be (x, y) in cycles per pixel, not zero and at most 0.5, but is (%g, %g)",
          c.x, c.y);
}

std::vector<Carrier> find_carriers(AnyInput image, int count) {
  require(count == 1 || count == 2, "count must be 1 or 2, not %d", count);
  FrameReader reader(Extent(image).frame(), {});
  const Vector<Peak> peaks = find_peaks(Spectrum(reader.read("image", image)));
  if (peaks.empty()) {
    throw std::invalid_argument(
        "the frame has no fringes: no carrier of at least 3 periods stands out of its spectrum");
  }
  const auto pair = find_pair(peaks);
  Vector<Point> found{peaks[0].at};
  if (count == 2) {
    if (!pair)
      throw std::invalid_argument(
          "the frame has fringes in one direction only, but two carriers are needed");
    found = {pair->first.at, pair->second.at};
  } else if (pair && pair->second.power >= kFundamental * peaks[0].power) {
    found = {pair->first.at};
  } else {
    for (const Peak& peak : peaks) {
      const bool fundamental =
          peak.power >= kFundamental * peaks[0].power && is_order_of(peaks[0].at, peak.at, {});
      if (fundamental && peak.at.length() < found[0].length()) found[0] = peak.at;
    }
  }
  for (Point& c : found) c = angle_from_cut(c) < kPi ? c : c * -1;
  std::ranges::sort(found, {}, angle_from_cut);
  std::vector<Carrier> carriers;
  for (const Point c : found)
    carriers.push_back({std::remainder(c.x, 1.0), std::remainder(c.y, 1.0)});
  return carriers;
}

}  // namespace unshear
