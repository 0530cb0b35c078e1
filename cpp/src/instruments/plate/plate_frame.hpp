// One frame of a shear plate: its fringes, its shear, and the difference f that follows.
#pragma once

#include "instruments/plate/shear_marks.hpp"
#include "unshear/shear_plate.hpp"

namespace unshear::plate {

inline Point turned(Point p) { return {-p.y, p.x}; }
inline Point unit(double angle) { return {std::cos(angle), std::sin(angle)}; }

// The phase that a collimated beam would give: a reference's, or else that of a carrier.
struct Wedge {
  View<const double> phase;
  // In radians per pixel.
  Point slope;

  // NaN outside the reference's overlap.
  double at(Point p) const;
};

class PlateFrame {
 public:
  // `settings` are complete, but for what is to be found in each frame.
  PlateFrame(const char* name, AnyInput image, View<const std::uint8_t> mask,
             const PlateSettings& settings, int which, bool fine);

  // Of the two phases that give these fringes, takes the one that rises toward there.
  void orient(Point toward);
  void subtract(const Wedge& known);
  // Without a wedge, its fringes are taken to lie along the shear, as far apart as the frame's.
  void subtract_own_wedge();
  // Adds this slope to the difference.
  void tilt(Point slope);

  // In radians, with zero mean, and NaN outside the overlap.
  double difference_at(Point p) const;
  bool overlaps_at(Point p) const;
  // The phase, or the difference times `scale`.
  void render(View<double> out, bool difference, double scale) const;
  // Of the difference's slope along the shear, in radians per pixel.
  double slope_error() const;
  double weight_at(Point p) const;

  const Box frame;
  fit::FringeFit fringes;
  std::optional<Outlines> outlines;
  // Of unit length; and the shear along it, in pixels.
  Point direction;
  double length = 0, direction_error = 0;
  // Of the phase, and of the difference.
  fit::BestPlane carrier, plane;
  Wedge wedge;
  // Whether that is the frame's own.
  bool assumed_wedge = false;
  PlateDoubts doubts;

 private:
  // Whether the fringes stop short of the outlines, where those promise single beams.
  bool has_crescents() const;
  void find_shear(const PlateSettings& settings, int which);
  void compare_with_outlines(double tolerance);

  AnyInput image_;
  View<const std::uint8_t> mask_;
  Affine to_nodes_;
};

// Fills `reading` from a frame whose wedge has been subtracted.
void take_reading(const PlateFrame& frame, const PlateSettings& settings, PlateReading& reading);

// The polynomial whose differences fit those of two frames, for phases that are polynomials too.
// `residuals` may be empty.
Report restore_modally(std::span<const PlateFrame> frames, double wavelength, View<double> out,
                       std::span<const View<double>> residuals);

// Makes the two frames' wedges agree where they were assumed, and returns what is doubtful about
// the reading of the pair.
PairDoubt reconcile(PlateFrame& first, PlateFrame& second, const PlateSettings& settings,
                    bool signs_given);

}  // namespace unshear::plate
