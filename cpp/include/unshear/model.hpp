// The forward model, its calibration, and the measure of error.
#pragma once

#include <array>
#include <span>

#include "unshear/plan.hpp"

namespace unshear {

// One map for each shear, as a plan expects it, and NaN where an end leaves the frame or has NaN
// beside it. Fractional ends are interpolated.
template <class T>
UNSHEAR_API void differences(View<const T> phi, std::span<const Shear> shears, bool centered,
                             std::span<const View<T>> out);

// The frame of maps with these shapes (the x and y of a Box are not read): their own if all are
// equal, or the one of which each is short by its own shear. Throws std::invalid_argument
// otherwise.
UNSHEAR_API Box frame_of(std::span<const Box> shapes, std::span<const Shear> shears, bool centered);

// Copies the maps, which may be cut, to the frame's shape, with NaN for every missing sample.
template <class T>
UNSHEAR_API void mark_missing(std::span<const View<const T>> maps,
                              std::span<const MapSettings> settings, bool centered,
                              std::span<const View<T>> out);

struct ShearEstimate {
  std::array<Shear, 2> shears;
  // Standard deviations in pixels; infinite if the data cannot tell.
  std::array<double, 2> uncertainties;

  // Whether the data fix both shears to 1%. If not, the guess is the better value.
  UNSHEAR_API bool reliable() const;
};

// The shears near `guess` under which two maps of one shape, NaN where missing, agree best.
// With `along_axes`, a component that is zero in the guess stays zero.
UNSHEAR_API ShearEstimate estimate_shear(View<const double> a, View<const double> b,
                                         std::array<Shear, 2> guess, bool centered,
                                         bool along_axes);

// rms(estimate - truth) / rms(truth), each without its mean, over the samples where neither is NaN.
UNSHEAR_API double relative_error(std::span<const double> estimate, std::span<const double> truth);

}  // namespace unshear
