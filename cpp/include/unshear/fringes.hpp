// From camera frames to phase. A frame is I = a + b cos(2 pi c.r + psi), and NaN where it is
// missing.
#pragma once

#include <complex>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "unshear/plan.hpp"
#include "unshear/wisdom.hpp"

namespace unshear {

// In cycles per pixel.
struct Carrier {
  double x = 0, y = 0;
};

// One or two carriers. Each has an angle to the x axis from -22.5 up to 157.5 degrees, and the
// smaller angle comes first. Throws std::invalid_argument if the frame has too few.
UNSHEAR_API std::vector<Carrier> find_carriers(View<const double> image, int count);

// What a frame holds at each pixel: a, b, and psi in radians.
struct FringeMaps {
  View<double> background, amplitude, phase;
};

// Takeda's method at full resolution, prepared for frames of one size.
class Demodulator {
 public:
  // For the first of `carriers`. The frames' other carriers, if they have any, follow it.
  UNSHEAR_API Demodulator(Index rows, Index cols, std::span<const Carrier> carriers,
                          Effort effort = Effort::estimate);
  UNSHEAR_API Demodulator(Demodulator&&) noexcept;
  UNSHEAR_API Demodulator& operator=(Demodulator&&) noexcept;
  UNSHEAR_API ~Demodulator();

  // Calls from several threads take turns.
  UNSHEAR_API void execute(View<const double> image, const FringeMaps& out);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// The least-squares fit of frames[k] = a + b cos(psi + steps[k]).
UNSHEAR_API void phase_steps(std::span<const View<const double>> frames,
                             std::span<const double> steps, const FringeMaps& out);

// Where two beams overlap, from the maps of fringes with this period in pixels: 1 from half a
// period inside the edge, 2 from a whole one, and otherwise 0.
UNSHEAR_API void find_overlap(View<const double> background, View<const double> amplitude,
                              double period, View<std::uint8_t> out);

struct SensorSettings {
  // If both are zero, they are found in the reference.
  Carrier carriers[2];
  // Centred, along each carrier, in pixels.
  double shears[2] = {};
  double wavelength = 0;
  // What the camera reads in the dark.
  double dark = 0;
  // Each pixel of the result stands for a block of this many pixels a side.
  Index downsample = 1;
  Smoothness smoothness;
  int threads = 1;
  Effort effort = Effort::estimate;
};

// A grating with two carriers, along each of which psi = -2 pi / wavelength * (the difference of
// W). Calls from several threads take turns.
class GratingSensor {
 public:
  UNSHEAR_API GratingSensor(View<const double> reference, const SensorSettings& settings);
  UNSHEAR_API GratingSensor(GratingSensor&&) noexcept;
  UNSHEAR_API GratingSensor& operator=(GratingSensor&&) noexcept;
  UNSHEAR_API ~GratingSensor();

  // The optical path difference, in the wavelength's unit. A frame fixes its tilt only up to whole
  // fringes: it gets the least, or if it `follows` the frame before, the nearest to that one's.
  UNSHEAR_API Report measure(View<const double> image, bool follows, View<double> out);
  // The same with an estimate of the error, and for each carrier the measured difference less that
  // of the result.
  UNSHEAR_API Report diagnose(View<const double> image, bool follows, View<double> out,
                              std::span<const View<double>, 2> residuals);
  // The mean intensity, relative to the reference.
  UNSHEAR_API void transmission(View<const double> image, View<double> out);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace unshear
