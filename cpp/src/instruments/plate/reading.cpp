// The figures of one frame.
#include "base/constants.hpp"
#include "instruments/plate/plate_frame.hpp"
#include "unshear/zernike.hpp"

namespace unshear::plate {
namespace {

std::vector<double> restore_profile(const PlateFrame& frame, double wavelength) {
  const Point u = frame.direction,
              middle = Point{double(frame.frame.cols - 1), double(frame.frame.rows - 1)} * 0.5;
  const Index count = nearest_to(std::abs(u.x) * double(frame.frame.cols) +
                                 std::abs(u.y) * double(frame.frame.rows));
  const Point first =
      frame.plane.centre + u * ((middle - frame.plane.centre).dot(u) - double(count - 1) / 2);
  std::vector<double> line(count), height(count, NAN);
  double sum = 0, known = 0;
  for (Index n = 0; n < count; ++n) {
    // A sample needs both its ends on the line.
    const bool whole = double(2 * std::min(n, count - 1 - n)) >= std::abs(frame.length);
    line[n] = whole ? frame.difference_at(first + u * double(n)) * wavelength / kTwoPi : NAN;
    if (!std::isnan(line[n])) sum += line[n], known += 1;
  }
  if (known < 8) return height;
  for (double& value : line) value -= sum / known;
  const View<const double> map{line.data(), 1, count, count};
  Plan<double>({.rows = 1,
                .cols = count,
                .maps = {{{frame.length, 0}}},
                .centered = true,
                .smoothness = {3, 0},
                .separate_rows = true,
                .reused = false,
                .find_nan = true})
      .execute({&map, 1}, {height.data(), 1, count, count});
  return height;
}

// On a small grid along the shear. It also finds the beam, if the outlines did not.
void fit_terms(const PlateFrame& frame, double wavelength, PlateReading& reading) {
  constexpr Index kSide = 48;
  const Point u = frame.direction, v = turned(u), centre = frame.plane.centre;
  double reach = 0;
  const fit::Plane& inside = frame.fringes.inside;
  each_pixel(inside.grid, [&](Index x, Index y) {
    const Point d = frame.fringes.to_frame(double(x), double(y)) - centre;
    if (inside(x, y) > 0)
      reach =
          std::max({reach, std::abs(d.dot(u)) + std::abs(frame.length) / 2, std::abs(d.dot(v))});
  });
  const double step = 2.1 * reach / kSide;
  const Affine to_frame{centre - (u + v) * (step * (kSide - 1) / 2), u * step, v * step};
  const Image<double> map(kSide, kSide), weights(kSide, kSide);
  each_pixel({0, 0, kSide, kSide}, [&](Index x, Index y) {
    const Point p = to_frame(double(x), double(y));
    map[y][x] = frame.difference_at(p) / kTwoPi;
    if (!std::isnan(map[y][x])) weights[y][x] = frame.weight_at(p);
  });
  zernike::FitSettings settings{
      .rows = kSide,
      .cols = kSide,
      .maps = {{.shear = {frame.length / step, 0}, .weights64 = weights}},
      .centered = true,
      .terms = {{2, 0}, {2, -2}, {3, 1}, {3, -1}, {3, 3}, {4, 0}, {1, 1}}};
  if (const auto& seen = frame.outlines) {
    const Point at = to_frame.inverse()(seen->centre.x, seen->centre.y);
    settings.pupil = {at.x, at.y, seen->radius / step};
  }
  reading.zernike.fill(reading.flatness = NAN);
  reading.beam_x = centre.x, reading.beam_y = centre.y, reading.beam_radius = reach;
  std::optional<zernike::Fitter> fitter;
  try {
    fitter.emplace(settings);
  } catch (const std::invalid_argument&) {
    return;  // The overlap is too slender for the terms.
  }
  const Point middle = to_frame(fitter->pupil().x, fitter->pupil().y);
  reading.beam_x = middle.x, reading.beam_y = middle.y;
  reading.beam_radius = fitter->pupil().radius * step;
  double terms[7];
  const View<const double> data = map;
  fitter->fit({&data, 1}, terms);
  terms[6] = 0;
  if (frame.assumed_wedge) terms[1] = 0;
  fitter->evaluate(terms, map);
  double low = 0, high = 0;
  each_pixel({0, 0, kSide, kSide}, [&](Index x, Index y) {
    low = std::fmin(low, map[y][x]), high = std::fmax(high, map[y][x]);
  });
  reading.flatness = high - low;
  for (size_t k = 0; k < reading.zernike.size(); ++k)
    reading.zernike[k] = fitter->seen()[k] ? terms[k] * wavelength : NAN;
  if (frame.assumed_wedge) reading.zernike[1] = NAN;
}

}  // namespace

void take_reading(const PlateFrame& frame, const PlateSettings& settings, PlateReading& reading) {
  const Point shear = frame.direction * frame.length;
  reading.shear = {shear.x, shear.y};
  reading.fringes = frame.fringes.fringes;
  reading.height = restore_profile(frame, settings.wavelength);
  fit_terms(frame, settings.wavelength, reading);

  const double per_slope =
      settings.wavelength / (kTwoPi * frame.length * settings.pixel_size * settings.pixel_size);
  reading.curvature = frame.plane.slope.dot(frame.direction) * per_slope;
  reading.curvature_error = std::hypot(
      frame.slope_error() * per_slope,
      settings.find_shear ? reading.curvature * frame.outlines->length_error / frame.length : 0);
  const double sag =
      std::pow(reading.beam_radius * settings.pixel_size, 2) / (2 * settings.wavelength);
  // The overlap lacks the beam's rim, so spherical aberration passes for curvature in it. The terms
  // then give the whole beam's best sphere, less exactly.
  if (frame.outlines && std::abs(reading.zernike[5]) > settings.wavelength / 60) {
    reading.curvature = 2 * std::sqrt(3.0) * reading.zernike[0] / settings.wavelength / sag;
    reading.curvature_error *= 2;
  }
  reading.defocus = reading.curvature * sag, reading.defocus_error = reading.curvature_error * sag;
  reading.flatness =
      std::max(reading.flatness, std::abs(reading.defocus)) + 2 * reading.defocus_error;
}

}  // namespace unshear::plate
