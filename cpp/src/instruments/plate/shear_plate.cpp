#include "base/constants.hpp"
#include "fringes/camera_frame.hpp"
#include "instruments/plate/plate_frame.hpp"
#include "instruments/shear_along.hpp"
#include "model/rules.hpp"

namespace unshear {
namespace {

using plate::PlateFrame;
using plate::turned;

bool is_given(Carrier c) { return c.x != 0 || c.y != 0; }

PlateSettings with_shear(PlateSettings s) {
  require_positive("wavelength", s.wavelength);
  require_positive("pixel_size", s.pixel_size);
  require(
      (s.shear != 0) + (s.thickness != 0) + s.find_shear == 1 && (s.thickness == 0 || s.index != 0),
      "give either shear in pixels, or thickness in metres and index");
  if (s.thickness != 0) {
    require_positive("thickness", s.thickness);
    require(s.angle > 0 && s.angle < kTwoPi / 4 && s.index > 1,
            "angle must be between 0 and pi / 2 radians and index above 1, not %g and %g", s.angle,
            s.index);
    const double sine = std::sin(s.angle);
    s.shear = s.thickness * std::sin(2 * s.angle) / std::sqrt(s.index * s.index - sine * sine) /
              s.pixel_size;
    s.thickness = s.index = 0;
  }
  if (!s.find_shear) require_positive("the length of shear", std::abs(s.shear));
  require(std::abs(s.direction) <= kTwoPi, "direction must be in radians, not %g", s.direction);
  require_smoothness(s.smoothness);
  require_threads(s.threads);
  const auto has_reference = [&](int n) {
    return s.references[n].data || s.reference_phases[n].data;
  };
  for (const Carrier c : s.carriers) {
    if (is_given(c)) require_carrier(c);
  }
  require((has_reference(0) || !has_reference(1)) &&
              (is_given(s.carriers[0]) || !is_given(s.carriers[1])),
          "a reference or carrier for the second frame needs one for the first");
  require(!has_reference(1) || is_given(s.carriers[0]) == is_given(s.carriers[1]) ||
              s.pair != PlatePair::unsaid,
          "carrier must be a pair of (x, y), because reference is two frames");
  return s;
}

// The fringes' fit has left no white noise to filter.
Report restore_zonally(std::span<const PlateFrame> frames, const PlateSettings& s, View<double> out,
                       std::span<const View<double>> residuals) {
  Settings settings{.rows = out.rows,
                    .cols = out.cols,
                    .centered = true,
                    .smoothness = s.smoothness,
                    .threads = s.threads,
                    .reused = false,
                    .find_nan = true,
                    .noise = {0}};
  Vector<Image<double>> storage;
  Vector<View<const double>> maps;
  for (const PlateFrame& frame : frames) {
    frame.render(storage.emplace_back(out.rows, out.cols), true, s.wavelength / kTwoPi);
    maps.push_back(storage.back());
    settings.maps.push_back({shear_along(frame.direction, frame.length)});
  }
  return Plan<double>(settings).diagnose(maps, out, residuals);
}

}  // namespace

struct ShearPlate::State {
  explicit State(const PlateSettings& given) : settings(with_shear(given)) {
    if (given.mask.data) {
      require_array("mask", given.mask);
      mask = Image<std::uint8_t>(given.mask.rows, given.mask.cols);
      copy(given.mask, mask);
    }
    if (is_given(settings.carriers[0]) && !is_given(settings.carriers[1]) &&
        settings.pair != PlatePair::unsaid) {
      const Point c = second_from(carrier(0));
      settings.carriers[1] = {c.x, c.y};
    }
    for (const int which : {0, 1}) {
      if (given.references[which].data) take_reference(which);
      if (const View<const double> phase = given.reference_phases[which]; phase.data) {
        require_array("a reference's phase", phase);
        require(is_given(settings.carriers[which]) && !given.references[which].data &&
                    std::min(phase.rows, phase.cols) > 1,
                "a reference's phase needs its carrier, and takes the place of its frame");
        phases[which] = Image<double>(phase.rows, phase.cols);
        copy(phase, phases[which]);
      }
    }
    for (const int which : {0, 1})
      settings.references[which] = {}, settings.reference_phases[which] = {};
    settings.mask = {};
  }

  Point carrier(int which) const {
    return {settings.carriers[which].x, settings.carriers[which].y};
  }

  // The wedge of the second frame, from that of the first.
  Point second_from(Point first) const {
    const Point u = plate::unit(settings.direction), v = turned(u);
    return settings.pair == PlatePair::turned ? turned(first) : v * first.dot(u) + u * first.dot(v);
  }

  void take_reference(int which) {
    PlateFrame frame("reference", settings.references[which], mask, settings, which, true);
    if (which == 0) {
      settings.shear = frame.length;
      settings.direction = std::atan2(frame.direction.y, frame.direction.x);
      settings.find_shear = settings.find_direction = false;
    }
    // By default, the sign is that of find_carriers, with x along the first shear.
    frame.orient(is_given(settings.carriers[which]) ? carrier(which)
                 : which && settings.pair == PlatePair::turned
                     ? turned(carrier(0))
                     : plate::unit(settings.direction + kTwoPi * 3 / 16));
    frame.doubts.no_wedge = false;
    reference_report.plate.merge(frame.doubts);
    if (!is_given(settings.carriers[which])) {
      const Point c = frame.carrier.slope * (1 / kTwoPi);
      settings.carriers[which] = {std::clamp(c.x, -0.5, 0.5), std::clamp(c.y, -0.5, 0.5)};
    }
    phases[which] = Image<double>(frame.frame.rows, frame.frame.cols);
    frame.render(phases[which], false, 1);
  }

  PlateFrame read(AnyInput image, int which, bool fine) const {
    require(which == 0 || which == 1, "which must be 0 or 1, not %d", which);
    require_array("image", image);
    const bool known = is_given(settings.carriers[0]);
    require(!known || is_given(settings.carriers[which]),
            "the plate has a reference or carrier for the shear along x only; give a pair");
    if (phases[which].data) require_like_reference("image", image, Extent(phases[which]).frame());
    PlateFrame frame("image", image, mask, settings, which, fine);
    if (known) {
      frame.orient(carrier(which));
      frame.subtract({phases[which], phases[which].data ? Point() : carrier(which) * kTwoPi});
    } else {
      frame.orient(turned(frame.direction) *
                   (which && settings.pair != PlatePair::turned ? -1 : 1));
      frame.subtract_own_wedge();
    }
    return frame;
  }

  PlateSettings settings;
  bool signs_given = is_given(settings.carriers[1]) && !settings.reference_phases[1].data;
  Image<std::uint8_t> mask;
  Image<double> phases[2];
  Report reference_report;
};

ShearPlate::ShearPlate(const PlateSettings& settings) : state_(std::make_unique<State>(settings)) {}
ShearPlate::~ShearPlate() = default;
ShearPlate::ShearPlate(ShearPlate&&) noexcept = default;
ShearPlate& ShearPlate::operator=(ShearPlate&&) noexcept = default;

Report ShearPlate::read(AnyInput image, int which, PlateReading* reading,
                        const PlateMaps& maps) const {
  require_array("image", image);
  for (const View<double> map : {maps.difference, maps.phase}) {
    if (!map.data) continue;
    require_output("a map", map, Extent(image).frame());
    require_apart("a map", map, image);
  }
  const PlateFrame frame = state_->read(image, which, maps.difference.data || maps.phase.data);
  if (reading) take_reading(frame, settings(), *reading);
  if (maps.difference.data) frame.render(maps.difference, true, settings().wavelength / kTwoPi);
  if (maps.phase.data) frame.render(maps.phase, false, 1);
  return {.plate = frame.doubts};
}

Report ShearPlate::measure(std::span<const AnyInput> images, View<double> out,
                           std::span<const View<double>> residuals) const {
  require(images.size() == 1 || images.size() == 2, "a shear plate takes one frame or two, not %zu",
          images.size());
  require_array("image", images[0]);
  const Box shape = Extent(images[0]).frame();
  require(images.back().rows == shape.rows && images.back().cols == shape.cols,
          "the shapes (%td, %td) and (%td, %td) must be equal", shape.rows, shape.cols,
          images.back().rows, images.back().cols);
  require_output("out", out, shape);
  require(residuals.empty() || residuals.size() == images.size(),
          "there must be a residual for each frame, or none");
  for (const View<double> residual : residuals) require_output("a residual", residual, shape);
  const PlateSettings& s = settings();
  Vector<PlateFrame> frames;
  frames.reserve(2);
  for (const AnyInput image : images)
    frames.push_back(state_->read(image, int(frames.size()), true));
  PlateDoubts doubts;
  if (frames.size() == 2) doubts.pair = reconcile(frames[0], frames[1], s, state_->signs_given);

  const bool modal = frames.size() == 2 && frames[0].fringes.degree && frames[1].fringes.degree;
  Report report = modal ? restore_modally(frames, s.wavelength, out, residuals)
                        : restore_zonally(frames, s, out, residuals);
  // The fringes' fit itself errs by about this much. A doubt about the pair says more than the
  // residual does.
  report.negligible = doubts.pair == PairDoubt::none ? s.wavelength / 100 : INFINITY;
  report.misreading = {};
  double variance = 0;
  for (const PlateFrame& frame : frames) {
    doubts.merge(frame.doubts);
    // A slope's error gives a parabola, and the higher terms about as much again.
    const double square = frame.plane.mean_square_radius();
    variance += std::pow(frame.slope_error() / frame.length * square * s.wavelength / kTwoPi, 2);
  }
  report.noise = report.unfiltered_noise_error = NAN;
  report.noise_error = std::sqrt(variance);
  report.error_rms = std::hypot(report.noise_error, std::fmax(report.harmonic_error, 0));
  report.plate = doubts;
  return report;
}

const PlateSettings& ShearPlate::settings() const { return state_->settings; }

View<const double> ShearPlate::reference_phase(int which) const {
  require(which == 0 || which == 1, "which must be 0 or 1, not %d", which);
  return state_->phases[which];
}

const Report& ShearPlate::reference_report() const { return state_->reference_report; }

int best_channel(std::span<const AnyInput> channels, View<const std::uint8_t> mask) {
  require(!channels.empty(), "there is no channel");
  int best = -1;
  double least = INFINITY;
  for (int n = 0; n < std::ssize(channels); ++n) {
    const fit::Pyramid pyramid("image", channels[n], mask);
    const auto outlines = plate::find_outlines(pyramid, 0);
    try {
      const fit::FringeFit fringes =
          fit::fit_fringes(pyramid, outlines ? outlines->overlap() : fit::Bounds(), false);
      const fit::BestPlane plane = fringes.best_plane(fringes.phase);
      const double variance =
          fringes.noise * (plane.variance_along({1, 0}) + plane.variance_along({0, 1}));
      if (best < 0 || variance < least) best = n, least = variance;
    } catch (const std::invalid_argument&) {
      if (best < 0 && n + 1 == std::ssize(channels)) throw;
    }
  }
  return best;
}

}  // namespace unshear
