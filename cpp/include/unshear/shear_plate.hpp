// The shear plate (Murty's interferometer). Its frames are I = a + b h(2 pi c.r + 2 pi f /
// wavelength), with f = W(r + s/2) - W(r - s/2), where the two beams overlap.
#pragma once

#include <array>
#include <numbers>

#include "unshear/fringes.hpp"

namespace unshear {

// How the second frame of a pair follows from the first. Both have their shear turned by 90 degrees
// from x toward y. If the whole plate was `turned`, so was the wedge; otherwise the frames are
// `mirrored` in the diagonal. `unsaid` reads them as mirrored, and warns if they seem turned.
enum class PlatePair { unsaid, mirrored, turned };

struct PlateSettings {
  // In one unit of length. The pixel size is that in the plane of the beam.
  double wavelength = 0, pixel_size = 0;
  // In pixels. Or instead the plate's thickness, its index, and the angle of incidence in radians.
  double shear = 0, thickness = 0, index = 0, angle = std::numbers::pi / 4;
  // Of the first frame's shear, in radians from x toward y.
  double direction = 0;
  // Instead, they are read from the reference, or without one from each frame.
  bool find_shear = false, find_direction = false;
  PlatePair pair = PlatePair::unsaid;
  // For the first frame and the second, each optional: the wedge's carrier, a frame of a collimated
  // beam, or in its place the phase that ShearPlate::reference_phase gave. They are copied.
  Carrier carriers[2] = {};
  AnyInput references[2] = {};
  View<const double> reference_phases[2] = {};
  // Optional, and copied: non-zero where the camera's pixels are valid.
  View<const std::uint8_t> mask = {};
  // For the restoration of a wavefront.
  Smoothness smoothness = {};
  int threads = 1;
};

// What one frame tells.
struct PlateReading {
  // 1 / the radius along the shear, and its standard deviation.
  double curvature = 0, curvature_error = 0;
  // The sag that this gives at the beam's edge, and its standard deviation, in waves.
  double defocus = 0, defocus_error = 0;
  // The peak to valley of all that the frame can see, plus two standard deviations, in waves.
  double flatness = 0;
  // With x along the shear: defocus, astigmatism at 45 degrees, coma x, coma y, trefoil at 0
  // degrees and spherical. Each is an rms, and NaN if it is not seen.
  std::array<double, 6> zernike = {};
  // In pixels.
  Shear shear;
  double beam_x = 0, beam_y = 0, beam_radius = 0;
  // How many cross the overlap.
  double fringes = 0;
  // W along the shear through the middle of the overlap, a pixel apart and with zero mean. It spans
  // the frame, and is NaN where no difference reaches.
  std::vector<double> height;
};

// Each is optional, and NaN outside the overlap: f with zero mean, and the fringes' whole phase in
// radians, which is zero on the bright ones.
struct PlateMaps {
  View<double> difference = {}, phase = {};
};

// Calls may come from several threads at once. `which` is 0 for the first frame of a pair, and 1
// for the second.
class ShearPlate {
 public:
  UNSHEAR_API explicit ShearPlate(const PlateSettings& settings);
  UNSHEAR_API ShearPlate(ShearPlate&&) noexcept;
  UNSHEAR_API ShearPlate& operator=(ShearPlate&&) noexcept;
  UNSHEAR_API ~ShearPlate();

  // `reading` may be null.
  UNSHEAR_API Report read(AnyInput image, int which, PlateReading* reading,
                          const PlateMaps& maps = {}) const;
  // W with zero mean and without tilt, from a pair of frames, or from the first alone.
  // `residuals` is empty, or has a map for each frame.
  UNSHEAR_API Report measure(std::span<const AnyInput> images, View<double> out,
                             std::span<const View<double>> residuals = {}) const;

  // With the shear, direction and carriers that were found, and without the arrays.
  UNSHEAR_API const PlateSettings& settings() const;
  // It has no data if that frame has no reference.
  UNSHEAR_API View<const double> reference_phase(int which) const;
  // What is doubtful about the references.
  UNSHEAR_API const Report& reference_report() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// Which channel of a colour photograph has the fringes that tell their phase best.
UNSHEAR_API int best_channel(std::span<const AnyInput> channels,
                             View<const std::uint8_t> mask = {});

}  // namespace unshear
