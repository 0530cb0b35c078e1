// Curvature, Strehl ratio and point spread function.
#include <array>
#include <complex>
#include <numeric>

#include "fft/planar_dft.hpp"
#include "linalg/cholesky.hpp"
#include "metrics/aperture_rows.hpp"
#include "model/rules.hpp"
#include "unshear/limits.hpp"
#include "unshear/metrics.hpp"
#include "unshear/zernike.hpp"

namespace unshear::metrics {
namespace {

// The coefficients of 1, x, y, x^2, x y and y^2.
using Quadric = std::array<double, 6>;
constexpr int kDegreeX[] = {0, 1, 0, 2, 1, 0}, kDegreeY[] = {0, 0, 1, 0, 1, 2};
constexpr Quadric kQuadrics[] = {
    {1}, {0, 1}, {0, 0, 1}, {0, 0, 0, 1, 0, 1}, {0, 0, 0, 0, 1}, {0, 0, 0, 1, 0, -1}};
// How many of those make each surface.
enum Surface : Index { plane = 3, sphere = 4, quadric = 6 };

Bordered<double> as_doubles(const char* name, AnyInput array, const Box& frame) {
  require_shape(name, array, frame);
  require(array.type <= PixelType::float32, "%s must be float64 or float32", name);
  Bordered<double> values(frame, 0);
  const auto read = [&]<class T>(View<const T> given) {
    require_no_infinity(name, given);
    for (Index y = 0; y < frame.rows; ++y) std::copy_n(given[y], frame.cols, values[y]);
  };
  array.type == PixelType::float32 ? read(array.as<const float>()) : read(array.as<const double>());
  return values;
}

// A beam's heights and weights, with zeros outside its pupil. The weights are its intensities, or
// their roots. Positions run from -1 to 1 over the pupil's longer side.
class Aperture {
 public:
  Aperture(const Beam& beam, bool amplitudes) : frame_(Extent(beam.wavefront).frame()) {
    require_array("wavefront", beam.wavefront);
    require_memory(17.0 * double(frame_.size()), "the beam");
    heights_ = as_doubles("wavefront", beam.wavefront, frame_);
    weights_ = beam.intensity.data ? as_doubles("intensity", beam.intensity, frame_) : evenly_lit();
    double highest = 0, brightest = 0;
    Index left = frame_.cols, right = -1, top = frame_.rows, bottom = -1;
    each_pixel(frame_, [&](Index x, Index y) {
      double &height = heights_[y][x], &weight = weights_[y][x];
      if (!(weight > 0) || std::isnan(height)) return void(height = weight = 0);
      highest = std::max(highest, std::abs(height)), brightest = std::max(brightest, weight);
      left = std::min(left, x), right = std::max(right, x), top = std::min(top, y), bottom = y;
    });
    require(right >= 0, "the beam has no pixel that is valid and lit");
    unit_ = unit_factor(highest);
    const double scale = unit_factor(brightest);
    each_pixel(frame_, [&](Index x, Index y) {
      heights_[y][x] *= unit_;
      weights_[y][x] = amplitudes ? std::sqrt(weights_[y][x] * scale) : weights_[y][x] * scale;
    });
    centre_ = {double(left + right) / 2, double(top + bottom) / 2};
    step_ = 2 / double(std::max({right - left, bottom - top, Index{1}}));
  }

  // Takes the surface that fits best from the heights, and returns it with x and y in pixels.
  Quadric remove(Surface surface) {
    const Quadric found = fit(surface);
    double power = 0;
    for (Index y = 0; y < frame_.rows; ++y) {
      double parabola[3] = {};
      for (int n = 0; n < 6; ++n) parabola[kDegreeX[n]] += found[n] * y_power(y, kDegreeY[n]);
      power += kernels_.subtract(row(y), parabola, heights_[y]);
    }
    residual_rms_ = std::sqrt(power / total_weight_) / unit_;
    Quadric in_pixels;
    for (int n = 0; n < 6; ++n)
      in_pixels[n] = found[n] / unit_ * std::pow(step_, kDegreeX[n] + kDegreeY[n]);
    return in_pixels;
  }

  double residual_rms() const { return residual_rms_; }
  double total_weight() const { return total_weight_; }

  // Writes the field into views that have memory beside their rows, and returns its sum.
  std::complex<double> field(double wavelength, View<double> real, View<double> imaginary) const {
    const double cycles = 1 / unit_ / wavelength;
    require(cycles < 1e12, "the wavefront is over 1e12 wavelengths high; check their units");
    std::complex<double> total;
    for (Index y = 0; y < frame_.rows; ++y) {
      double sums[2];
      kernels_.field(row(y), cycles, real[y], imaginary[y], sums);
      total += std::complex(sums[0], sums[1]);
    }
    return total;
  }

  // The share of the light at which the heights step by over half a wave to the next pixel.
  double aliased_share(double wavelength) const {
    double aliased = 0, all = 0;
    each_pixel(frame_, [&](Index x, Index y) {
      const auto steep = [&](Index u, Index v) {
        return weights_[v][u] > 0 &&
               std::abs(heights_[v][u] - heights_[y][x]) > 0.501 * wavelength * unit_;
      };
      const double light = weights_[y][x] * weights_[y][x];
      all += light;
      if (steep(x + 1, y) || (y + 1 < frame_.rows && steep(x, y + 1))) aliased += light;
    });
    return aliased / all;
  }

 private:
  Bordered<double> evenly_lit() const {
    Image<std::uint8_t> lit(frame_.rows, frame_.cols);
    fill(lit, 1);
    zernike::clear_padding(heights_, lit);
    Bordered<double> weights(frame_, 0);
    for (Index y = 0; y < frame_.rows; ++y) std::copy_n(lit[y], frame_.cols, weights[y]);
    return weights;
  }

  ApertureRow row(Index y) const {
    return {heights_[y], weights_[y], frame_.cols, -centre_.x * step_, step_};
  }
  double y_power(Index y, int degree) const {
    return std::pow((double(y) - centre_.y) * step_, degree);
  }

  Quadric fit(Surface surface) {
    double moments[5][8] = {};
    for (Index y = 0; y < frame_.rows; ++y) {
      double sums[8];
      kernels_.moments(row(y), sums);
      for (int j = 0; j < 5; ++j) {
        const double power = y_power(y, j);
        for (int k = 0; k < 8; ++k) moments[j][k] += power * sums[k];
      }
    }
    total_weight_ = moments[0][0];
    const Index size = surface;
    double normal[36] = {}, right[6] = {};
    for (Index a = 0; a < size; ++a) {
      for (int m = 0; m < 6; ++m) {
        right[a] += kQuadrics[a][m] * moments[kDegreeY[m]][5 + kDegreeX[m]];
        each_pixel({0, 0, 6, size}, [&](Index n, Index b) {
          normal[a * size + b] += kQuadrics[a][m] * kQuadrics[b][n] *
                                  moments[kDegreeY[m] + kDegreeY[n]][kDegreeX[m] + kDegreeX[n]];
        });
      }
    }
    const Vector<double> values = linalg::diagonalise(size, normal);
    require(values[0] > 1e-14 * values.back(),
            "the beam is too narrow: it needs light in three rows and three columns");
    Quadric found{};
    for (Index k = 0; k < size; ++k) {
      const double* vector = normal + k * size;
      const double share = std::inner_product(vector, vector + size, right, 0.0) / values[k];
      each_pixel({0, 0, 6, size},
                 [&](Index n, Index a) { found[n] += share * vector[a] * kQuadrics[a][n]; });
    }
    return found;
  }

  Box frame_;
  ApertureKernels kernels_ = simd::kernels<ApertureKernels>();
  Bordered<double> heights_, weights_;
  Point centre_;
  double unit_, step_, total_weight_ = 0, residual_rms_ = 0;
};

// Weighted by amplitude, the best fit gives the greatest Strehl ratio of a small aberration.
Aperture focused(const Beam& beam, Report& report) {
  require_positive("wavelength", beam.wavelength);
  Aperture aperture(beam, true);
  aperture.remove(beam.refocus ? sphere : plane);
  report.aliased_share = aperture.aliased_share(beam.wavelength);
  return aperture;
}

}  // namespace

Curvature curvature(const Beam& beam) {
  require_positive("pixel_size", beam.pixel_size);
  Aperture aperture(beam, false);
  const Quadric q = aperture.remove(quadric);
  const double mean = q[3] + q[5], split = std::hypot(q[3] - q[5], q[4]);
  const auto radius = [&](double bend) { return beam.pixel_size * (beam.pixel_size / bend); };
  return {radius(mean),
          radius(2 * q[3]),
          radius(2 * q[5]),
          {radius(mean + split), radius(mean - split)},
          std::atan2(q[4], q[3] - q[5]) / 2,
          aperture.residual_rms()};
}

double strehl(const Beam& beam, Report& report) {
  const Aperture aperture = focused(beam, report);
  const Bordered<double> line({0, 0, beam.wavefront.cols, 1}, 0);
  const View<double> unused{line.data, 0, 0, 0};
  return std::norm(aperture.field(beam.wavelength, unused, unused) / aperture.total_weight());
}

Index psf_side(Index frame_side, double oversampling) {
  const double least = std::ceil(double(frame_side) * oversampling);
  require(oversampling >= 1 && least > 0 && least * least <= kMostPixels,
          "oversampling must be at least 1, and give no more than 32768 samples a side, not %g",
          oversampling);
  return fft::fast_length(Index(least));
}

Report psf(const Beam& beam, View<double> out) {
  const Box image = Extent(out).frame();
  require_output("out", out, image);
  require(out.rows >= beam.wavefront.rows && out.cols >= beam.wavefront.cols,
          "the point spread function must be no smaller than the wavefront");
  Report report;
  const Aperture aperture = focused(beam, report);
  require_memory(32.0 * double(image.size()), "the point spread function");
  fft::PlanarDft<double> dft(image, 1);
  aperture.field(beam.wavelength, dft.real(), dft.imaginary());
  ThreadPool alone(1);
  dft.forward(alone);
  const double scale = std::pow(aperture.total_weight(), -2);
  for (Index y = 0; y < out.rows; ++y) {
    const double *re = dft.real()[y], *im = dft.imaginary()[y];
    double* to = out[(y + out.rows / 2) % out.rows];
    for (Index x = 0; x < out.cols; ++x) to[x] = (re[x] * re[x] + im[x] * im[x]) * scale;
    std::rotate(to, to + out.cols - out.cols / 2, to + out.cols);
  }
  return report;
}

}  // namespace unshear::metrics
