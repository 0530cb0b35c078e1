// From a grating sensor's frame to its maps, in one precision. It composes the stages.
#pragma once

#include "fringes/probes.hpp"
#include "fringes/unwrapped_phases.hpp"
#include "instruments/sensor_intensities.hpp"
#include "instruments/sensor_optics.hpp"
#include "resample/enlarger.hpp"
#include "restore/banded/banded_solver.hpp"
#include "restore/banded/line_solver.hpp"

namespace unshear {

template <class T>
class SensorPipeline {
 public:
  SensorPipeline(const SensorOptics& optics, ThreadPool& pool);

  // The arrays have been checked.
  Report measure(AnyInput image, PhaseHistory& history, bool follows, const SensorMaps& out);
  const Box& grid() const { return grid_; }
  bool allocates() const { return lines_ || probes_.allocates(); }
  const Saturation& reference_saturation() const { return reference_saturation_; }

 private:
  void prepare_solver();
  void place_probes();
  void take_collimated_beam(PhaseHistory& history);
  void demodulate(bool with_level);
  void unwrap(PhaseHistory& history, bool follows);
  Report restore();
  double line_noise() const;
  double phase_noise() const;
  void write_residuals(const SensorMaps& out, Report& report);
  void write_intensities(const SensorMaps& out);
  // Of `map_`, which is NaN where it has no value.
  void write_map(double scale, AnyOutput out);
  Point shear_on_grid(int c) const { return optics_.shears[c] * (1 / double(sidebands_.step())); }

  const SensorOptics& optics_;
  ThreadPool& pool_;
  Sidebands<T> sidebands_;
  Box grid_;
  Probes probes_;
  PhaseMaps<T> phases_;
  UnwrappedPhases<T> unwrapped_;
  SensorIntensities<T> intensities_;
  std::optional<BandedSolver<T>> solver_;
  std::optional<LineSolver<T>> lines_;
  GridResidual<T> residual_;
  Enlarger<T> enlarger_;
  // The wavefront is in radians of phase, as the maps are.
  Bordered<T> wavefront_, map_;
  Image<std::uint8_t> flags_;
  Margin margin_;
  // The carriers of a flat wavefront.
  Lattice origin_;
  bool follows_curvature_ = false;
  // The variance of a pixel of this frame, and of a phase of the reference.
  double noise_ = 0, reference_noise_ = 0;
  Saturation reference_saturation_;
};

}  // namespace unshear
