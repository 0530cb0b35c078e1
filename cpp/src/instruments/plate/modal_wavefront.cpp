// Few fringes tell only a low-order wavefront, and a plate's long shear leaves the zonal methods
// many lost harmonics. So Zernike terms are fitted, on a coarse grid.
#include "base/constants.hpp"
#include "instruments/plate/plate_frame.hpp"
#include "unshear/zernike.hpp"

namespace unshear::plate {
namespace {

constexpr Index kGridSide = 96;

Point half_shear(const PlateFrame& frame) { return frame.direction * (frame.length / 2); }

// Of the pixels that a difference reaches.
double farthest_end(std::span<const PlateFrame> frames, Point centre) {
  double most = 0;
  for (const PlateFrame& frame : frames) {
    const fit::FringeFit& fit = frame.fringes;
    each_pixel(fit.inside.grid, [&](Index x, Index y) {
      if (!(fit.inside(x, y) > 0)) return;
      for (const double side : {-1, 1}) {
        const Point end = fit.to_frame(double(x), double(y)) + half_shear(frame) * side - centre;
        most = std::max(most, std::sqrt(end.dot(end)) + fit.step());
      }
    });
  }
  return most;
}

}  // namespace

Report restore_modally(std::span<const PlateFrame> frames, double wavelength, View<double> out,
                       std::span<const View<double>> residuals) {
  const Point centre = (frames[0].plane.centre + frames[1].plane.centre) * 0.5;
  // The pupil leaves room for interpolation around the ends.
  const double middle = (kGridSide - 1) / 2.0, step = farthest_end(frames, centre) / (middle - 4);
  const Affine to_frame{centre - Point{middle, middle} * step, {step, 0}, {0, step}},
      to_grid = to_frame.inverse();
  const Box grid{0, 0, kGridSide, kGridSide};
  const int degree = 1 + std::max(frames[0].fringes.degree, frames[1].fringes.degree);
  zernike::FitSettings settings{
      .rows = kGridSide,
      .cols = kGridSide,
      .centered = true,
      .terms = zernike::first_terms((degree + 1) * (degree + 2) / 2, zernike::Ordering::ansi),
      .pupil = zernike::Pupil{middle, middle, middle}};
  Image<double> maps[2], weights[2];
  for (const int k : {0, 1}) {
    maps[k] = Image<double>(kGridSide, kGridSide), weights[k] = Image<double>(kGridSide, kGridSide);
    each_pixel(grid, [&](Index x, Index y) {
      const Point p = to_frame(double(x), double(y));
      maps[k][y][x] = frames[k].difference_at(p);
      if (!std::isnan(maps[k][y][x]))
        weights[k][y][x] = frames[k].weight_at(p) / frames[k].plane.total;
    });
    const Point shear = half_shear(frames[k]) * (2 / step);
    settings.maps.push_back({.shear = {shear.x, shear.y}, .weights64 = weights[k]});
  }
  const zernike::Fitter fitter(settings);
  Vector<double> coefficients(settings.terms.size());
  const View<const double> data[] = {maps[0], maps[1]};
  const double scale = wavelength / kTwoPi, misfit = fitter.fit(data, coefficients) * scale;
  fitter.evaluate(coefficients, maps[0]);
  const fit::Plane coarse(grid);
  each_pixel(grid, [&](Index x, Index y) { coarse(x, y) = float(maps[0][y][x]); });
  const auto phase_at = [&](Point p) { return coarse.smoothly_at(to_grid(p.x, p.y)); };

  double sum = 0, squares = 0, count = 0;
  each_pixel(frames[0].frame, [&](Index x, Index y) {
    const Point p{double(x), double(y)};
    const bool reached = std::ranges::any_of(frames, [&](const PlateFrame& frame) {
      return frame.overlaps_at(p + half_shear(frame)) || frame.overlaps_at(p - half_shear(frame));
    });
    const double value = out[y][x] = reached ? phase_at(p) : NAN;
    if (!std::isnan(value)) sum += value, squares += value * value, count += 1;
  });
  const double mean = sum / count;
  each_pixel(frames[0].frame, [&](Index x, Index y) { out[y][x] = (out[y][x] - mean) * scale; });
  for (size_t k = 0; k < residuals.size(); ++k) {
    const Point half = half_shear(frames[k]);
    each_pixel(frames[k].frame, [&](Index x, Index y) {
      const Point p{double(x), double(y)};
      const double f = frames[k].difference_at(p);
      residuals[k][y][x] =
          std::isnan(f) ? f : (f - phase_at(p + half) + phase_at(p - half)) * scale;
    });
  }
  double power = 0, total = 0;
  for (const PlateFrame& frame : frames) {
    each_pixel(grid, [&](Index x, Index y) {
      const Point p = to_frame(double(x), double(y));
      const double f = frame.difference_at(p), weight = frame.weight_at(p);
      if (!std::isnan(f)) power += weight * f * f, total += weight;
    });
  }
  return {.rms = std::sqrt(std::max(squares / count - mean * mean, 0.0)) * scale,
          .harmonic_error = 0,
          .residual_rms = misfit,
          .residual_share = misfit / (std::sqrt(power / total) * scale)};
}

}  // namespace unshear::plate
