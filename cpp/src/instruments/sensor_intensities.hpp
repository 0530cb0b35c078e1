// What an object does to the light and to the fringes' visibility, on a sensor's coarse grid.
#pragma once

#include "fringes/phase_maps.hpp"

namespace unshear {

template <class T>
class SensorIntensities {
 public:
  // It takes the frames that `sidebands` filters with their level. `dark` is the level of no light.
  SensorIntensities(const Sidebands<T>& sidebands, double dark);

  // Or, if that is to be `uniform`, the mean of this frame's bright part.
  void keep_as_reference(const PhaseMaps<T>& phases, bool uniform);

  // Both are relative to the reference, and NaN where that has no meaning.
  void transmission(const PhaseMaps<T>& phases, View<T> out) const;
  // `noise` is the variance of a pixel.
  void dark_field(const PhaseMaps<T>& phases, int c, double noise, View<T> out) const;

 private:
  // In the units of the frame's pixels.
  double light(Index x, Index y) const { return sidebands_.level()[y][x] + offset(); }
  double offset() const {
    return (sidebands_.frame().centre() - dark_) * sidebands_.frame().scale();
  }
  double amplitude(int c, Index x, Index y) const;

  const Sidebands<T>& sidebands_;
  Box grid_;
  double dark_, reference_scale_ = 1;
  // Of the reference: its light, and the amplitude of each sideband.
  Image<T> light_, amplitudes_[2];
};

}  // namespace unshear
