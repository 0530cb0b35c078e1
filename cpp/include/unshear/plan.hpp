// Restores wavefronts of one size from their lateral differences.
#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "unshear/report.hpp"
#include "unshear/view.hpp"
#include "unshear/wisdom.hpp"

namespace unshear {

enum class Method { least_squares, origin_shift, average, resample };

// How least squares solves its Poisson problem. docs/theory.md describes each.
enum class Poisson { automatic, cosine_transform, sparse_cholesky, capacitance_matrix, multigrid };

// In pixels. A map holds f(r) = phi(r + shear) - phi(r), or if centred phi(r + shear / 2) - phi(r -
// shear / 2).
struct Shear {
  double x = 0, y = 0;
};

// A mask or weights have the frame's shape, or are cut like a map (see Plan::execute). They are
// optional, and are copied.
struct MapSettings {
  Shear shear;
  // Non-zero where the map has a valid sample.
  View<const std::uint8_t> mask;
  // For least squares: each sample's weight, ideally 1 / its variance. Only their ratios matter,
  // down to 1e-10. Zero and NaN mark missing samples. Give them in either precision.
  View<const float> weights;
  View<const double> weights64;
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
  // NaN marks a missing sample, as the masks do. The plan then looks through every frame, and
  // prepares again when the valid samples have changed. It is never real-time.
  bool find_nan = false;
  // For the spectral methods: what takes their Fourier transforms, and how hard FFTW plans.
  Fft fft = Fft::automatic;
  Effort effort = Effort::estimate;
  // For measuring one solver against another. One that cannot take the maps is refused.
  Poisson poisson = Poisson::automatic;
  // For least squares on frames. A frame that chooses its smoothness and is filtered also loses its
  // outliers.
  Noise noise;
  // Instead of `flat`: each frame's flat region is looked for. Such a plan is never real-time.
  bool find_flat = false;
  // In the maps' unit: an error or a misfit below this raises no warning, however flat the
  // wavefront.
  double negligible = 0;
};

// A sample that the plan counts as valid was NaN or infinite, or the result overflowed.
struct UNSHEAR_API NotFinite : std::invalid_argument {
  NotFinite() : std::invalid_argument("a valid sample is not finite, or the result overflows") {}
  explicit NotFinite(const std::string& message) : std::invalid_argument(message) {}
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

  // The same with an estimate, and with the residual of each map: itself less the differences of
  // the result, NaN where either is missing. `outliers` gets ones at the samples that were set
  // aside. Either may be empty. Unless it is to `explain` them, a large residual gets no warning.
  UNSHEAR_API Report diagnose(std::span<const View<const T>> maps, View<T> out,
                              std::span<const View<T>> residuals, bool explain = true,
                              std::span<const View<std::uint8_t>> outliers = {});
  // Lets this frame choose the smoothness and the noise filter, and keeps both for later frames.
  UNSHEAR_API Report choose_smoothness(std::span<const View<const T>> maps, View<T> out);

  // Throws as `execute` would for maps of these shapes. The x and y of a Box are not read.
  UNSHEAR_API void require_shapes(std::span<const Box> shapes) const;
  // With `find_nan`: the masks and weights of the frames to come. The shears are not read.
  UNSHEAR_API void set_masks(std::span<const MapSettings> maps);
  // Replaces the smoothness of the settings, for example by one that a report names.
  UNSHEAR_API void set_smoothness(Smoothness smoothness);

  // Whether `execute` without an estimate allocates nothing and takes no lock, from the first call
  // on. It waits only for another thread's call to the same plan.
  UNSHEAR_API bool realtime() const;
  // How it solves, in the words of docs/theory.md.
  UNSHEAR_API std::string route() const;
  // The memory that the plan holds. Unless it is real-time, that grows over the first frames.
  UNSHEAR_API size_t nbytes() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace unshear
