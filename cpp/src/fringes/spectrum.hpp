// The power spectrum of a whole frame under a Hann window, and its peaks.
#pragma once

#include "base/buffer.hpp"
#include "base/geometry.hpp"

namespace unshear {

struct Peak {
  Point at;
  double power;
};

// Where a peak lies, from the powers of three bins. Exact for a pure tone under a Hann window.
inline double between_bins(double before, double peak, double after) {
  const double a = std::sqrt(before), b = std::sqrt(peak), c = std::sqrt(after);
  return 2 * (c - a) / (a + 2 * b + c);
}

class Spectrum {
 public:
  // NaN is missing.
  explicit Spectrum(View<const double> image);

  // Strongest first, and one for each sideband, however broad.
  Vector<Peak> find_peaks() const;
  // The most power within a bin of a frequency.
  double near(Point frequency) const;
  // The median power at that distance from zero frequency.
  double floor(Point frequency) const;

  const Index rows, cols;

 private:
  double operator()(Index kx, Index ky) const;
  Point frequency(double kx, double ky) const { return {kx / double(cols), ky / double(rows)}; }
  void transform(View<const double> image);
  bool stands_out(Index kx, Index ky) const;
  Point refine_peak(Index kx, Index ky) const;

  Index half_;
  Buffer<float> power_;
  Vector<double> rings_;
};

}  // namespace unshear
