#include "instruments/sensor_optics.hpp"

#include "fringes/carriers.hpp"

namespace unshear {
namespace {

const SensorSettings& checked(AnyInput reference, const SensorSettings& given) {
  require_array("reference", reference);
  const Box frame = Extent(reference).frame();
  const Index side = std::min(frame.rows, frame.cols);
  require_optional("mask", given.mask, frame);
  if (given.dark_frame.data) require_like_reference("dark", given.dark_frame, frame);
  require_positive("wavelength", given.wavelength);
  require((given.shears[0] != 0 || given.shears[1] != 0) != (given.distance != 0) &&
              (given.distance == 0 || given.pixel_size != 0),
          "give either shear in pixels, or distance and pixel_size in metres");
  for (const auto& [name, value] : {std::pair("distance", given.distance),
                                    {"pixel_size", given.pixel_size},
                                    {"pitch", given.pitch},
                                    {"period", given.period},
                                    {"saturation", given.saturation}}) {
    if (value != 0) require_positive(name, value);
  }
  require_positive("relay", given.relay);
  require(given.period == 0 || given.absolute, "period belongs to a sensor without a reference");
  require(std::isfinite(given.dark), "dark must be finite, not %g", given.dark);
  require(given.downsample >= 1 && given.downsample <= side,
          "downsample must be at least 1 and at most %td, not %td", side, given.downsample);
  require_threads(given.threads);
  require_smoothness(given.smoothness);
  return given;
}

}  // namespace

SensorOptics::SensorOptics(AnyInput given_reference, const SensorSettings& given)
    : settings(checked(given_reference, given)),
      frame(Extent(given_reference).frame()),
      result{0, 0, frame.cols / given.downsample, frame.rows / given.downsample},
      reference(given_reference),
      dark(given.dark_frame),
      mask(given.mask) {
  examine_reference();
  settings.mask = {}, settings.dark_frame = {};
  find_shears();
}

void SensorOptics::examine_reference() {
  const Image<double> pixels = read_frame<double>("reference", reference.view(), settings.mask);
  if (dark.view().data) {
    const Image<double> levels = read_frame<double>("dark", dark.view(), settings.mask);
    each_pixel(frame, [&](Index x, Index y) { pixels[y][x] -= levels[y][x]; });
  }
  const auto [first, second] = settings.carriers;
  if (second.x != 0 || second.y != 0) {
    carriers = {{first.x, first.y}, {second.x, second.y}};
  } else {
    carriers = first.x != 0 || first.y != 0 ? Lattice({first.x, first.y})
                                            : choose_carriers(Spectrum(pixels), 0, doubts);
  }
  carriers.checked(frame);
  require(carriers.count() == 1 || std::abs(carriers[0].cross(carriers[1])) >
                                       0.02 * carriers[0].length() * carriers[1].length(),
          "the carriers are parallel; for a line grating, give one");
  for (int c = 0; c < 2; ++c) settings.carriers[c] = {carriers[c].x, carriers[c].y};
  find_aliased_harmonic(pixels, carriers, doubts);
  mosaic = find_mosaic(pixels, carriers);
}

void SensorOptics::find_shears() {
  SensorSettings& s = settings;
  // Between the pixels, as they appear before the relay.
  const double pixel = s.pixel_size / s.relay;
  if (s.absolute && s.period == 0 && s.pitch != 0 && pixel != 0) s.period = s.pitch / pixel;
  const Lattice lattice = s.absolute ? collimated(carriers) : carriers;
  const int count = lattice.count();
  double frequency = 0;
  for (int c = 0; c < count; ++c) {
    const double length = lattice[c].length();
    if (s.distance != 0)
      s.shears[c] = s.wavelength * s.distance / (s.pitch != 0 ? s.pitch : pixel / length) / pixel;
    shears[c] = lattice[c] * (s.shears[c] / length);
    frequency += length / count;
  }
  if (count == 1) s.shears[1] = s.shears[0];
  pixel_size = double(s.downsample) * (s.pitch != 0 ? s.pitch * frequency : pixel);
  const double side = double(std::min(frame.rows, frame.cols));
  require(std::ranges::all_of(s.shears, [&](double v) { return v > 1e-3 && 2 * v < side; }),
          "the shears are %g and %g pixels, but must be between 0.001 and half the frame; give "
          "shear in pixels, and other lengths in metres",
          s.shears[0], s.shears[1]);
}

// Curvature stretches the lattice of a square grating, but never turns it.
Lattice SensorOptics::collimated(const Lattice& measured) const {
  Point mean = measured[0];
  const double hand = measured[0].cross(measured[1]) < 0 ? -1 : 1;
  if (measured.count() == 2) {
    const Point turned = Point{measured[1].y, -measured[1].x} * hand;
    mean = (mean + turned) * 0.5;
    require((turned - mean).length() < 0.2 * mean.length(),
            "without a reference the grating must be square, but its carriers are (%g, %g) and "
            "(%g, %g)",
            measured[0].x, measured[0].y, measured[1].x, measured[1].y);
  }
  if (settings.period != 0) {
    const double ratio = settings.period * mean.length();
    require(ratio > 0.1 && ratio < 10, "period is %g, but the frame's fringes are %g pixels apart",
            settings.period, 1 / mean.length());
    mean = mean * (1 / ratio);
  }
  return measured.count() == 2 ? Lattice(mean, Point{-mean.y, mean.x} * hand) : Lattice(mean);
}

}  // namespace unshear
