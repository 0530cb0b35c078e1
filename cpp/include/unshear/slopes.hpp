// Integrates true slopes, as Shack-Hartmann sensors and deflectometry measure them.
#pragma once

#include <memory>

#include "unshear/plan.hpp"

namespace unshear {

// Where slope [j, i] is measured: at pixel [j, i], or in the middle of the cell that has this pixel
// as its first corner. Hudgin's geometry is a Plan with shears of one pixel.
enum class Geometry { southwell, fried };

struct SlopeSettings {
  Index rows = 0, cols = 0;
  Geometry geometry = Geometry::southwell;
  // Non-zero where the slopes along x and along y are valid. Optional, and read only at first.
  View<const std::uint8_t> masks[2];
  // Many frames will follow, so that a longer preparation pays.
  bool reused = true;
  // NaN marks a missing slope, as in Settings.
  bool find_nan = false;
};

// T is float or double. Bad settings and bad shapes throw std::invalid_argument.
template <class T>
class Integrator {
 public:
  UNSHEAR_API explicit Integrator(const SlopeSettings& settings);
  UNSHEAR_API Integrator(Integrator&&) noexcept;
  UNSHEAR_API Integrator& operator=(Integrator&&) noexcept;
  UNSHEAR_API ~Integrator();

  // Slopes are per pixel. Throws NotFinite. Calls from several threads take turns.
  UNSHEAR_API Report execute(View<const T> gx, View<const T> gy, View<T> out);
  // With `find_nan`: the masks of the frames to come.
  UNSHEAR_API void set_masks(View<const std::uint8_t> x, View<const std::uint8_t> y);

  // Whether a frame allocates nothing and takes no lock: if it is `reused`, without `find_nan`.
  UNSHEAR_API bool realtime() const;
  UNSHEAR_API size_t nbytes() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace unshear
