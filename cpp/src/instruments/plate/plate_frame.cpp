#include "instruments/plate/plate_frame.hpp"

#include "base/constants.hpp"
#include "fringes/camera_frame.hpp"

namespace unshear::plate {
namespace {

constexpr double kDegree = kTwoPi / 360;
// The outlines contradict the settings beyond these, and four of their standard deviations. A skew
// passes for defocus, unless the wedge is known.
constexpr double kSkew = 0.3 * kDegree, kSkewWithWedge = 3 * kDegree, kOtherLength = 0.06;
// The tilt that diffraction at the edges leaves in the phase, as an rms in radians.
constexpr double kEdgeError = 0.003;
// Of the overlap that the outlines promise.
constexpr double kLeastFound = 0.7;

}  // namespace

double Wedge::at(Point p) const {
  if (!phase.data) return slope.dot(p);
  if (!(p.x > -1 && p.y > -1 && p.x < double(phase.cols) && p.y < double(phase.rows))) return NAN;
  const Index x = std::clamp<Index>(floor_of(p.x), 0, phase.cols - 2),
              y = std::clamp<Index>(floor_of(p.y), 0, phase.rows - 2);
  const auto along = [&](const double* row) {
    return row[x] + (p.x - double(x)) * (row[x + 1] - row[x]);
  };
  const double upper = along(phase[y]);
  return upper + (p.y - double(y)) * (along(phase[y + 1]) - upper) + slope.dot(p);
}

PlateFrame::PlateFrame(const char* name, AnyInput image, View<const std::uint8_t> mask,
                       const PlateSettings& settings, int which, bool fine)
    : frame(Extent(image).frame()), image_(image), mask_(mask) {
  const fit::Pyramid pyramid(name, image, mask);
  outlines = find_outlines(pyramid, std::abs(settings.shear));
  // Outlines that show the expected shear are the beams'. Others may be those of a screen.
  const bool expected =
      outlines && (settings.find_shear ||
                   std::abs(outlines->shear.length() - std::abs(settings.shear)) <
                       std::clamp(2 * outlines->length_error, 0.12 * std::abs(settings.shear),
                                  0.3 * std::abs(settings.shear)));
  fringes = fit::fit_fringes(pyramid, expected ? outlines->overlap() : fit::Bounds(), fine);
  to_nodes_ = fringes.to_frame.inverse();
  carrier = fringes.best_plane(fringes.phase);
  if (outlines && !expected && !has_crescents()) outlines.reset();
  doubts.minor = fringes.minor;
  find_shear(settings, which);
  const bool known =
      settings.carriers[0].x != 0 || settings.carriers[0].y != 0 || settings.references[0].data;
  if (outlines) compare_with_outlines(known ? kSkewWithWedge : kSkew);
}

bool PlateFrame::has_crescents() const {
  const Point middle = outlines->shear * (outlines->radius / outlines->shear.length());
  return weight_at(outlines->centre + middle) == 0 && weight_at(outlines->centre - middle) == 0;
}

void PlateFrame::find_shear(const PlateSettings& settings, int which) {
  direction = which ? turned(unit(settings.direction)) : unit(settings.direction);
  length = settings.shear;
  if (settings.find_shear) {
    require(outlines.has_value(),
            "the shear's length cannot be read, for the frame does not show the outlines of two "
            "round beams; give shear, or thickness and index");
    length = outlines->shear.length();
  }
  require(std::abs(length) < double(std::max(frame.rows, frame.cols)),
          "the shear is %g pixels, which is more than the frame; give shear in pixels, and other "
          "lengths in metres",
          length);
  if (!settings.find_direction) return;
  std::optional<EngravedLine> best;
  if (outlines)
    best = {outlines->shear * (1 / outlines->shear.length()), outlines->direction_error};
  if (!best || best->direction_error > kSkew / 3) {
    const std::optional<EngravedLine> line = find_engraved_line(fringes);
    // A line that the outlines contradict is a scratch.
    if (line &&
        (!best || (line->direction_error < best->direction_error &&
                   std::abs(line->direction.cross(best->direction)) < 4 * best->direction_error)))
      best = line;
  }
  require(best.has_value(),
          "the shear's direction cannot be read, for the frame shows neither the outlines of two "
          "round beams nor an engraved line; give direction");
  direction = best->direction * (best->direction.dot(direction) < 0 ? -1 : 1);
  direction_error = best->direction_error;
}

void PlateFrame::compare_with_outlines(double tolerance) {
  const Outlines& seen = *outlines;
  const double span = seen.shear.length();
  const Point along = seen.shear * ((seen.shear.dot(direction) < 0 ? -1 : 1) / span);
  if (std::abs(direction.cross(along)) > std::max(tolerance, 4 * seen.direction_error))
    doubts.skew = std::atan2(direction.cross(along), direction.dot(along));
  if (std::abs(std::abs(length) - span) >
      std::max({kOtherLength * span, 4 * seen.length_error, 2.0}))
    doubts.length = span;
  double promised = 0, found = 0;
  each_pixel({0, 0, 32, 32}, [&](Index i, Index j) {
    // The middle of the overlap, where even a Gaussian beam is bright.
    const Point offset = Point{double(i) - 15.5, double(j) - 15.5} * (seen.radius / 16),
                p = seen.centre + offset;
    if ((offset * 1.6 + seen.shear * 0.5).length() > seen.radius ||
        (offset * 1.6 - seen.shear * 0.5).length() > seen.radius ||
        !frame.contains(nearest_to(p.x), nearest_to(p.y)))
      return;
    promised += 1, found += overlaps_at(p);
  });
  if (found < kLeastFound * promised) doubts.lost_overlap = 1 - found / promised;
}

void PlateFrame::orient(Point toward) {
  toward = toward * (1 / toward.length());
  if (carrier.slope.dot(toward) < 0) {
    fringes.conjugate();
    carrier.slope = carrier.slope * -1, carrier.mean = -carrier.mean;
  }
  // Across the overlap, which is about four of the weights' standard deviations wide.
  const double width = 4 / std::sqrt(carrier.variance_along(toward) * carrier.total);
  doubts.no_wedge = carrier.slope.dot(toward) * width < kTwoPi / 2;
}

void PlateFrame::subtract(const Wedge& known) {
  wedge = known;
  const fit::Plane values(fringes.phase.grid);
  each_pixel(values.grid, [&](Index x, Index y) {
    if (fringes.weights(x, y) > 0)
      values(x, y) = float(fringes.phase(x, y) - wedge.at(fringes.to_frame(double(x), double(y))));
  });
  plane = fringes.best_plane(values);
  require(plane.total > 0.05 * carrier.total,
          "the fringes of the frame and of the reference do not overlap");
}

void PlateFrame::subtract_own_wedge() {
  assumed_wedge = true;
  plane = carrier;
  tilt(turned(direction) * -carrier.slope.dot(turned(direction)));
}

void PlateFrame::tilt(Point slope) {
  wedge.slope = wedge.slope - slope;
  plane.slope = plane.slope + slope, plane.mean += slope.dot(plane.centre);
}

bool PlateFrame::overlaps_at(Point p) const {
  const Point node = to_nodes_(p.x, p.y);
  return fringes.inside.covers(node) && fringes.inside.at(node) > 0;
}

double PlateFrame::difference_at(Point p) const {
  return overlaps_at(p) ? fringes.phase.smoothly_at(to_nodes_(p.x, p.y)) - wedge.at(p) - plane.mean
                        : NAN;
}

double PlateFrame::weight_at(Point p) const {
  const Point node = to_nodes_(p.x, p.y);
  return fringes.weights.covers(node) ? std::max(fringes.weights.at(node), 0.0) : 0;
}

double PlateFrame::slope_error() const {
  // A reference is taken to be as noisy as the frame.
  const double own = fringes.noise * plane.variance_along(direction) * (wedge.phase.data ? 2 : 1);
  const double edges = kEdgeError * kEdgeError * plane.variance_along(direction) * plane.total;
  return std::hypot(std::sqrt(own + edges),
                    assumed_wedge ? direction_error * wedge.slope.length() : 0);
}

void PlateFrame::render(View<double> out, bool difference, double scale) const {
  const fit::Plane &phase = fringes.phase, &inside = fringes.inside;
  const Box& grid = phase.grid;
  const auto span = [&](double origin, Index nodes, Index pixels) {
    const double step = fringes.step();
    // Binning drops the last pixels of an odd frame.
    const Index end = floor_of(origin + (double(nodes) - 0.5) * step) + 1;
    return std::pair(std::max<Index>(nearest_to(origin - (step - 1) / 2), 0),
                     double(pixels - end) < step ? pixels : end);
  };
  const auto [left, right] = span(fringes.to_frame.origin.x, grid.cols, frame.cols);
  const auto [top, bottom] = span(fringes.to_frame.origin.y, grid.rows, frame.rows);
  Vector<fit::CubicTaps> across;
  for (Index x = left; x < right; ++x) across.emplace_back(to_nodes_(double(x), 0).x, grid.cols);
  Vector<double> phases(grid.cols), depths(grid.cols);
  fill(out, NAN);
  double sum = 0, count = 0;
  for (Index y = top; y < bottom; ++y) {
    const double node_y = to_nodes_(0, double(y)).y;
    const fit::CubicTaps down(node_y, grid.rows);
    for (Index i = 0; i < grid.cols; ++i) {
      phases[i] = down.of(&phase(i, 0), phase.pitch);
      depths[i] = inside.at({double(i), node_y});
    }
    with_pixels(image_, [&](auto pixels) {
      for (Index x = left; x < right; ++x) {
        const double node_x =
            std::clamp(to_nodes_.origin.x + to_nodes_.u.x * double(x), 0.0, double(grid.cols - 1));
        const Index i = std::clamp<Index>(Index(node_x), 0, grid.cols - 2);
        if (!(depths[i] + (node_x - double(i)) * (depths[i + 1] - depths[i]) > 0) ||
            std::isnan(double(pixels[y][x])) || (mask_.data && !mask_[y][x]))
          continue;
        double value = across[x - left].of(phases.data());
        if (difference)
          value -=
              wedge.slope.dot({double(x), double(y)}) + (wedge.phase.data ? wedge.phase[y][x] : 0);
        out[y][x] = value;
        if (!std::isnan(value)) sum += value, count += 1;
      }
    });
  }
  for (Index y = top; y < bottom && difference; ++y) {
    for (Index x = left; x < right; ++x) out[y][x] = (out[y][x] - sum / count) * scale;
  }
}

}  // namespace unshear::plate
