// The figures that people report of a wavefront W, which is a delay. NaN marks a missing pixel, and
// all lengths have one unit. Arrays are float64 or float32.
#pragma once

#include "unshear/report.hpp"

namespace unshear::metrics {

// The pupil is where both arrays are known and the intensity is above zero. Without an intensity it
// is evenly lit, and a surround of exact zeros lies outside it.
struct Beam {
  AnyInput wavefront, intensity;
  double wavelength = 0, pixel_size = 0;
  // The image is taken at the best focus, and not in the far field. Tilt never counts.
  bool refocus = false;
};

// Of the quadric that fits best, weighted by the intensity: W = r^2 / (2 radius), so a diverging
// beam has a positive radius, and a focal length is minus the radius.
struct Curvature {
  // From the mean curvature, and from that along x and along y.
  double radius, radius_x, radius_y;
  // The radius of the greatest curvature, whose direction is `axis` in radians from x toward y, and
  // the radius across that.
  double principal[2], axis;
  double residual_rms;
};

// It needs no wavelength.
UNSHEAR_API Curvature curvature(const Beam& beam);

// The intensity at the centre of the image, over that of a perfect beam. It needs no pixel size.
UNSHEAR_API double strehl(const Beam& beam, Report& report);

// The point spread function, on the scale of the Strehl ratio, with its centre at [rows / 2][cols /
// 2]. `out` is no smaller than the wavefront. Its n samples along an axis are wavelength / (n *
// pixel_size) radians apart.
UNSHEAR_API Report psf(const Beam& beam, View<double> out);

// A side for it that transforms fast, and has at least so many samples to wavelength / frame.
UNSHEAR_API Index psf_side(Index frame_side, double oversampling);

// Where there is no object: where the mask is non-zero, or everywhere if it has no data. To `find`
// it, the flat part of that is looked for, as in remove_plane.
struct Background {
  View<const std::uint8_t> mask;
  bool find = false;
};

// W / index_step, for an object whose index is that much above its surroundings': -delta in X-rays.
// It stands on the background, or without a mask or `find`, on its thinnest pixel.
template <class T>
UNSHEAR_API void thickness(View<const T> wavefront, double index_step, const Background& background,
                           View<T> out);

// The integral of W above its background's plane, over `region` or, if that has no data, over all
// else. The background leaves out the region, and is found if it has no mask. Pixels are
// `pixel_size` apart at the object.
template <class T>
UNSHEAR_API double optical_volume(View<const T> wavefront, double pixel_size,
                                  View<const std::uint8_t> region, const Background& background,
                                  Report& report);

// Dry mass is the optical volume over a refractive increment. This is protein's, in m^3 / kg.
inline constexpr double kRefractiveIncrement = 1.8e-4;

}  // namespace unshear::metrics
