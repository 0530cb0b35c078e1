// Restores wavefronts of one size from their lateral differences.
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <vector>

#include "unshear/view.hpp"

namespace unshear {

enum class Method { least_squares, origin_shift, average, resample };

// How least squares fills in the lost harmonics: it minimises the differences of this order, and
// then repeats that `reweight` times with less weight where the wavefront is rough.
struct Smoothness {
  static constexpr int kAuto = 0, kHighestOrder = 8;
  int order = kAuto, reweight = 0;
};

// In pixels. A map holds f(r) = phi(r + shear) - phi(r), or if centred phi(r + shear / 2) - phi(r -
// shear / 2).
struct Shear {
  double x = 0, y = 0;
};

struct MapSettings {
  Shear shear;
  // Non-zero where the map has a valid sample. Without data, every sample is valid.
  // It is read only while the plan is made.
  View<const std::uint8_t> mask;
  // For least squares: the weight of each valid sample, above 0 and at most 1. Optional as well.
  View<const float> weights;
};

struct Settings {
  Index rows = 0, cols = 0;
  std::vector<MapSettings> maps;
  bool centered = false;
  // For one 2-D map alone: non-zero where the wavefront is known to be flat. Optional.
  View<const std::uint8_t> flat;
  Method method = Method::least_squares;
  Smoothness smoothness;
  // Each row is a 1-D problem of its own. Only the spectral methods with whole ends take more than
  // one row at once.
  bool separate_rows = false;
  int threads = 1;
  // Many frames will follow, so that a longer preparation pays.
  bool reused = true;
  // For origin_shift and average: a line is continued to whole periods, instead of cut to them.
  bool smooth_extension = false;
  // The masks leave out every missing sample, so that the plan need not be ready for maps that lack
  // their border as well (see Plan::execute).
  bool border_known = false;
};

// A sample that the plan counts as valid was NaN or infinite, or the result overflowed.
struct UNSHEAR_API NotFinite : std::invalid_argument {
  NotFinite() : std::invalid_argument("a valid sample is not finite, or the result overflows") {}
};

// What a run found out besides the wavefront.
struct Report {
  // The parts that nothing ties together, each with zero mean. With separate rows: the most in a
  // row.
  Index islands = 1;
  // The rest is from least squares: the smoothness that it used and, if it had to choose or
  // an estimate was asked for, the rms of the wavefront and of the error in its lost harmonics.
  Smoothness smoothness;
  double rms = NAN, harmonic_error = NAN;
  // From resample: the most by which the two ends of a line differ, as a fraction of the
  // wavefront's height. It is zero on a flat background.
  double unevenness = 0;
};

// T is float or double. Bad settings and bad shapes throw std::invalid_argument.
template <class T>
class Plan {
 public:
  UNSHEAR_API explicit Plan(const Settings& settings);
  UNSHEAR_API Plan(Plan&&) noexcept;
  UNSHEAR_API Plan& operator=(Plan&&) noexcept;
  UNSHEAR_API ~Plan();

  // Each map has the frame's shape. The samples whose difference leaves the frame may be missing
  // from all maps together: as NaN, or cut off. `out` must not overlap a map.
  // Calls from several threads take turns.
  UNSHEAR_API Report execute(std::span<const View<const T>> maps, View<T> out,
                             bool estimate = false);

  // Replaces the smoothness of the settings, for example by one that a report names.
  UNSHEAR_API void set_smoothness(Smoothness smoothness);

  // Whether `execute` without an estimate allocates nothing and takes no lock, from the first call
  // on. It waits only for another thread's call to the same plan.
  UNSHEAR_API bool realtime() const;
  // The memory that the plan holds. Unless it is real-time, that grows over the first frames.
  UNSHEAR_API size_t nbytes() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace unshear
