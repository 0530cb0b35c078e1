#include "base/constants.hpp"
#include "base/statistics.hpp"
#include "fringes/camera_frame.hpp"
#include "instruments/shear_along.hpp"
#include "unshear/fringes.hpp"
#include "unshear/unwrap.hpp"

namespace unshear {
namespace {

double shear_of(const ScanSettings& s, const Box& frame) {
  require_positive("wavelength", s.wavelength);
  require((s.shear != 0) != (s.distance != 0) &&
              (s.distance == 0 || (s.pitch != 0 && s.pixel_size != 0)),
          "give either shear in pixels, or distance, pitch and pixel_size in metres");
  const double shear = s.shear != 0 ? s.shear : s.wavelength * s.distance / s.pitch / s.pixel_size;
  require(shear > 1e-3 && 2 * shear < double(std::max(frame.rows, frame.cols)),
          "the shear is %g pixels, but must be between 0.001 and half the frame; give shear in "
          "pixels, and other lengths in metres",
          shear);
  return shear;
}

View<double> as_doubles(AnyOutput map, const Box& frame) {
  if (!map.data) return {};
  require_output("a map", map, frame);
  require(map.type == PixelType::float64, "the maps of a scan must be float64");
  return map.as<double>();
}

// What one scan tells.
struct ScanMaps {
  ScanMaps(const Scan& scan, const ScanSettings& settings, View<const double> dark,
           const Box& frame)
      : difference(frame.rows, frame.cols),
        transmission(frame.rows, frame.cols),
        dark_field(frame.rows, frame.cols),
        weights(frame.rows, frame.cols) {
    require(!scan.reference.empty(), "a scan needs a reference scan, without the object");
    const Image<double> phase(frame.rows, frame.cols), level(frame.rows, frame.cols),
        amplitude(frame.rows, frame.cols);
    const Image<std::uint8_t> valid(frame.rows, frame.cols);
    report =
        phase_steps(scan.frames, {settings.steps, settings.estimate, scan.reference, settings.mask},
                    {transmission, dark_field, phase, valid},
                    {.reference_background = level, .reference_amplitude = amplitude});
    const double best = quantile(frame.rows, frame.cols, 0.9,
                                 [&](Index x, Index y) { return amplitude[y][x]; }),
                 brightest = quantile(frame.rows, frame.cols, 0.9,
                                      [&](Index x, Index y) { return level[y][x] - dark[y][x]; });
    require(brightest > 0, "the reference is no brighter than dark");
    each_pixel(frame, [&](Index x, Index y) {
      const double a = transmission[y][x] - dark[y][x], b = dark_field[y][x],
                   a0 = level[y][x] - dark[y][x], b0 = amplitude[y][x];
      const bool lit = a0 > 0.01 * brightest;
      transmission[y][x] = lit ? a / a0 : NAN;
      dark_field[y][x] = lit && a > 0 && b0 > 0.01 * best ? b / a / (b0 / a0) : NAN;
      // The inverse of the phase's variance, for shot noise and a little from the camera.
      const auto variance = [&](double mean, double swing) {
        return (std::max(mean / brightest, 0.0) + 0.02) / std::pow(swing / best, 2);
      };
      const double weight = 1 / (variance(a, b) + variance(a0, b0));
      weights[y][x] =
          valid[y][x] && std::isfinite(weight) ? float(std::clamp(weight, 1e-6, 1e6)) : 0;
      if (!(weights[y][x] > 0)) phase[y][x] = NAN;
    });
    // Each island takes the least tilt.
    fill(level, 0.0);
    unwrap<double>(phase, weights, difference, kRadians, level);
    each_pixel(frame, [&](Index x, Index y) { difference[y][x] *= -settings.wavelength / kTwoPi; });
  }

  // Weights cost much time, and gain little unless they differ widely.
  bool has_uneven_noise() const {
    const auto at = [&](double share) {
      return quantile(weights.rows, weights.cols, share,
                      [&](Index x, Index y) { return weights[y][x] > 0 ? weights[y][x] : NAN; });
    };
    return at(0.9) > 10 * at(0.03);
  }

  Image<double> difference, transmission, dark_field;
  Image<float> weights;
  Report report;
};

}  // namespace

Report measure_scans(std::span<const Scan> scans, const ScanSettings& settings,
                     const SensorMaps& out) {
  require(scans.size() == 1 || scans.size() == 2, "there must be one scan or two, not %zu",
          scans.size());
  require(!scans[0].frames.empty(), "frames must be three or more frames, not 0");
  require_array("a frame", scans[0].frames[0]);
  const Box frame = Extent(scans[0].frames[0]).frame();
  const double shear = shear_of(settings, frame);
  require(std::isfinite(settings.dark), "dark must be finite, not %g", settings.dark);
  if (settings.dark_frame.data) require_shape("dark", settings.dark_frame, frame);
  const Image<double> dark = settings.dark_frame.data
                                 ? read_frame<double>("dark", settings.dark_frame, settings.mask)
                                 : Image<double>(frame.rows, frame.cols);
  each_pixel(frame, [&](Index x, Index y) { dark[y][x] += settings.dark; });

  // Steps that err by a few milliradians leave this much.
  Settings plan{.rows = frame.rows,
                .cols = frame.cols,
                .centered = true,
                .flat = settings.flat,
                .smoothness = settings.smoothness,
                .threads = settings.threads,
                .reused = false,
                .find_nan = true,
                .find_flat = settings.find_flat,
                .negligible = settings.wavelength / 1000};
  Vector<ScanMaps> found;
  Vector<View<const double>> maps;
  Vector<View<double>> residuals;
  found.reserve(2);
  for (const Scan& scan : scans) {
    require(std::abs(scan.direction) <= kTwoPi, "direction must be in radians, not %g",
            scan.direction);
    require(scan.frames.empty() || Extent(scan.frames[0]).frame() == frame,
            "the scans must have frames of one shape");
    maps.push_back(found.emplace_back(scan, settings, dark, frame).difference);
    plan.maps.push_back({shear_along({std::cos(scan.direction), std::sin(scan.direction)}, shear)});
    if (out.residuals[0].data)
      residuals.push_back(as_doubles(out.residuals[residuals.size()], frame));
  }
  if (std::ranges::any_of(found, &ScanMaps::has_uneven_noise)) {
    for (size_t n = 0; n < found.size(); ++n) plan.maps[n].weights = found[n].weights;
  }
  const Image<double> wavefront(frame.rows, frame.cols);
  Report report = Plan<double>(plan).diagnose(maps, wavefront, residuals);

  const auto write = [&](View<const double> map, AnyOutput to) {
    if (to.data) copy(map, as_doubles(to, frame));
  };
  for (size_t n = 0; n < found.size(); ++n) {
    write(found[n].difference, out.differences[n]), write(found[n].dark_field, out.dark_field[n]);
    const Report& own = found[n].report;
    if (own.saturation.share > report.saturation.share) report.saturation = own.saturation;
    report.stepping.merge(own.stepping);
  }
  if (out.valid.data) require_output("valid", out.valid, frame);
  each_pixel(frame, [&](Index x, Index y) {
    found[0].transmission[y][x] =
        (found[0].transmission[y][x] + found.back().transmission[y][x]) / 2;
    if (out.valid.data) out.valid[y][x] = !std::isnan(wavefront[y][x]);
  });
  write(wavefront, out.wavefront), write(found[0].transmission, out.transmission);
  return report;
}

}  // namespace unshear
