// From camera frames to phase. A frame is I = a + b cos(2 pi c.r + psi). Its missing pixels are
// NaN, or have a detector's mark for gaps: -1 and -2 or the like, or the largest value of the type.
#pragma once

#include <complex>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "unshear/plan.hpp"
#include "unshear/wisdom.hpp"

namespace unshear {

// In cycles per pixel.
struct Carrier {
  double x = 0, y = 0;
};

// Throws std::invalid_argument unless it is above zero, and at most 0.5 along each axis.
UNSHEAR_API void require_carrier(Carrier carrier);

// One or two carriers. Each has an angle to the x axis from -22.5 up to 157.5 degrees, and the
// smaller angle comes first. Throws std::invalid_argument if the frame has too few. `report` gets
// what is doubtful about the choice.
UNSHEAR_API std::vector<Carrier> find_carriers(AnyInput image, int count, Report* report = nullptr);

// The mean of frames, which is NaN where one of them is missing. `saturation` is as below.
UNSHEAR_API Report average_frames(std::span<const AnyInput> frames, AnyOutput out,
                                  double saturation = 0);

// How much of a frame is at `level` or above. If that is 0, an integer frame is clipped where it
// piles up at a power of two, less one.
UNSHEAR_API Report find_saturation(AnyInput image, double level = 0);

// What a frame holds at each pixel: a, b, and psi in radians less that of the reference.
struct FringeMaps {
  View<double> background, amplitude, phase;
  // Optional: 1 where frame and reference have fringes: above the noise for phase steps, and
  // otherwise of at least a tenth of their best amplitude. With it, a frame without fringes is
  // refused.
  View<std::uint8_t> valid = {};
};

struct DemodulatorSettings {
  // By default it is found in the reference.
  std::optional<Carrier> carrier;
  // Optional, and copied: non-zero where the camera's pixels are valid.
  View<const std::uint8_t> mask;
  // Whether the reference's phase is subtracted. If not, any frame will do for it.
  bool subtract = true;
  // It has no effect: frames are filtered, and not transformed.
  Effort effort = Effort::estimate;
};

// Takeda's method at full resolution, prepared for frames of one size.
class Demodulator {
 public:
  UNSHEAR_API Demodulator(AnyInput reference, const DemodulatorSettings& settings);
  // Without a reference, for the first of `carriers`. The frames' other carriers follow it.
  UNSHEAR_API Demodulator(Index rows, Index cols, std::span<const Carrier> carriers,
                          Effort effort = Effort::estimate);
  UNSHEAR_API Demodulator(Demodulator&&) noexcept;
  UNSHEAR_API Demodulator& operator=(Demodulator&&) noexcept;
  UNSHEAR_API ~Demodulator();

  // Calls from several threads take turns.
  UNSHEAR_API Report execute(AnyInput image, const FringeMaps& out);
  UNSHEAR_API Carrier carrier() const;
  // What is doubtful about the carrier that was found.
  UNSHEAR_API const Report& reference_report() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

struct StepSettings {
  // In radians. By default they divide one turn evenly. To `estimate` them, with the lamp's
  // flicker, give none.
  std::span<const double> steps = {};
  bool estimate = false;
  // Optional: as many frames without the object, whose phase is subtracted.
  std::span<const AnyInput> reference = {};
  // Optional: non-zero where the camera's pixels are valid.
  View<const std::uint8_t> mask = {};
};

// Each is optional: the step and the gain of each frame, and the reference's a and b.
struct StepResults {
  std::span<double> steps = {}, gains = {};
  View<double> reference_background = {}, reference_amplitude = {};
};

// Fits frames[k] = gains[k] (a + b cos(psi + steps[k]) + harmonics) at each pixel.
UNSHEAR_API Report phase_steps(std::span<const AnyInput> frames, const StepSettings& settings,
                               const FringeMaps& out, const StepResults& more = {});

// The least-squares fit of frames[k] = a + b cos(psi + steps[k]).
UNSHEAR_API void phase_steps(std::span<const View<const double>> frames,
                             std::span<const double> steps, const FringeMaps& out);

// The same, less the phase of `reference`: frames with the same steps and without the object, or
// none.
UNSHEAR_API Report phase_steps(std::span<const AnyInput> frames, std::span<const double> steps,
                               std::span<const AnyInput> reference, const FringeMaps& out);

// Where two beams overlap, from the maps of fringes with this period in pixels: 1 from half a
// period inside the edge, 2 from a whole one, and otherwise 0.
UNSHEAR_API void find_overlap(View<const double> background, View<const double> amplitude,
                              double period, View<std::uint8_t> out);

struct SensorSettings {
  // If both are zero, they are found in the reference. A line grating has only the first.
  Carrier carriers[2];
  // Centred, along each carrier, in pixels.
  double shears[2] = {};
  double wavelength = 0;
  // What the camera reads in the dark.
  double dark = 0;
  // Each pixel of the result stands for a block of this many pixels a side.
  Index downsample = 1;
  // For a line grating.
  Smoothness smoothness;
  int threads = 1;
  // Above the least, FFTW may take the few small transforms, if it proves faster.
  Effort effort = Effort::estimate;
  // Optional, and copied: non-zero where the camera's pixels are valid.
  View<const std::uint8_t> mask = {};
  // As in find_saturation.
  double saturation = 0;
  // Instead of the shears, in the wavelength's unit: from grating to camera, and between the
  // camera's pixels.
  double distance = 0, pixel_size = 0;
  // The fringes' period at the grating, for a beam that is not collimated; and the magnification of
  // a lens before the camera.
  double pitch = 0, relay = 1;
  // Optional, and copied: what each pixel reads in the dark, on top of `dark`.
  AnyInput dark_frame = {};
  // There is no reference: the frame in its place only shows the grating. Wavefronts are relative
  // to a collimated beam, whose fringes have this period in pixels. By default that follows from
  // the pitch, or else is the frame's own mean period.
  bool absolute = false;
  double period = 0;
};

// What a sensor can tell of a frame. Each map is optional, and has the result's shape. Those in
// pairs are for the two carriers.
struct SensorMaps {
  // The optical path difference, in the wavelength's unit.
  AnyOutput wavefront = {};
  // The mean intensity, and the fringes' visibility, relative to the reference.
  AnyOutput transmission = {}, dark_field[2] = {};
  // The measured differences of the wavefront, and those less the result's own.
  AnyOutput differences[2] = {}, residuals[2] = {};
  // 1 where the wavefront is not NaN.
  View<std::uint8_t> valid = {};
};

// A grating with one or two carriers, along each of which psi = -2 pi / wavelength * (the
// difference of W). It works in float unless a frame is float64. Calls from several threads take
// turns.
class GratingSensor {
 public:
  UNSHEAR_API GratingSensor(AnyInput reference, const SensorSettings& settings);
  UNSHEAR_API GratingSensor(GratingSensor&&) noexcept;
  UNSHEAR_API GratingSensor& operator=(GratingSensor&&) noexcept;
  UNSHEAR_API ~GratingSensor();

  // A frame fixes the tilt of each island only up to whole fringes: it gets the least, or if it
  // `follows` the frame before, the nearest to that one's.
  UNSHEAR_API Report measure_all(AnyInput image, bool follows, const SensorMaps& out);
  // The same for the wavefront alone, for that and its residuals, and for the transmission.
  UNSHEAR_API Report measure(AnyInput image, bool follows, AnyOutput out);
  UNSHEAR_API Report diagnose(AnyInput image, bool follows, View<double> out,
                              std::span<const View<double>, 2> residuals);
  UNSHEAR_API Report transmission(AnyInput image, AnyOutput out);

  // With the carriers, shears and period that were found, and without the arrays.
  UNSHEAR_API const SensorSettings& settings() const;
  // What is doubtful about the reference.
  UNSHEAR_API const Report& reference_report() const;
  UNSHEAR_API int carrier_count() const;
  // Centred, in pixels.
  UNSHEAR_API Shear shear(int carrier) const;
  // Between the result's pixels, at the grating. Zero unless the pixel size or the pitch was given.
  UNSHEAR_API double pixel_size() const;
  // Whether a frame allocates nothing and takes no lock, whatever its pupil. The first float64
  // frame does if the reference had another type.
  UNSHEAR_API bool realtime() const;
  UNSHEAR_API size_t nbytes() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// One direction of a Talbot or Talbot-Lau interferometer, whose grating is stepped. Its phase is
// psi = -2 pi / wavelength * (the difference of W along `direction`).
struct Scan {
  std::span<const AnyInput> frames, reference;
  // In radians from x toward y. A scan that steps the other way has the opposite one.
  double direction = 0;
};

struct ScanSettings {
  double wavelength = 0;
  // In pixels. Or instead, in the wavelength's unit: from grating to analyser, the fringes' period
  // at the grating, and the size of a pixel at the object.
  double shear = 0, distance = 0, pitch = 0, pixel_size = 0;
  // As in StepSettings, for every scan.
  std::span<const double> steps = {};
  bool estimate = false;
  View<const std::uint8_t> mask = {};
  // What the camera reads in the dark: a level, and on top of it an optional frame.
  double dark = 0;
  AnyInput dark_frame = {};
  // As in a plan's settings.
  View<const std::uint8_t> flat = {};
  bool find_flat = false;
  Smoothness smoothness = {};
  int threads = 1;
};

// From one scan or two. The maps in pairs are for the scans, and all are float64.
UNSHEAR_API Report measure_scans(std::span<const Scan> scans, const ScanSettings& settings,
                                 const SensorMaps& out);

}  // namespace unshear
