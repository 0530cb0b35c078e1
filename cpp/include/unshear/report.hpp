// What a frame showed besides its result, and when that calls for a warning.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "unshear/view.hpp"

namespace unshear {

// How least squares fills in the lost harmonics: it minimises the differences of this order, and
// then repeats that `reweight` times with less weight where the wavefront is rough.
struct Smoothness {
  static constexpr int kAuto = 0, kHighestOrder = 8, kMostRounds = 100;
  int order = kAuto, reweight = 0;
};

// Throws std::invalid_argument if it is out of range.
UNSHEAR_API void require_smoothness(Smoothness smoothness);

// Another reading of the maps that fits them much better.
struct Misreading {
  // The maps `map` and `map + 1` are swapped, or the sign of `map` is flipped, or both. Of just two
  // maps either may be the flipped one, and `map` is -1.
  bool swapped = false, flipped = false;
  int map = 0;
  // What residual_share would then be.
  double residual_share = NAN;
};

// The share of a camera frame's pixels that are clipped, and the level at which they are.
struct Saturation {
  double share = 0, level = 0;
  bool in_reference = false;
};

// What is doubtful about the carriers of a frame.
struct CarrierDoubts {
  // A peak that could almost as well be a carrier, in cycles per pixel. Zero if there is none.
  double rival[2] = {};
  // The multiples of each carrier in a harmonic that aliases onto one. Zero if there is none.
  int aliased[2] = {};
};

struct Report {
  // The parts that nothing ties together, each with zero mean. With separate rows: the most in a
  // row.
  Index islands = 1;
  // From least squares: the smoothness that it used and, if it had to choose or an estimate was
  // asked for, the rms of the wavefront and of the error in its lost harmonics.
  Smoothness smoothness;
  double rms = NAN, harmonic_error = NAN;
  // From resample: the most by which the two ends of a line differ, as a fraction of the
  // wavefront's height. It is zero on a flat background.
  double unevenness = 0;
  // The length of the longest shear, in pixels.
  double shear = 0;
  // From a diagnosis: the weighted rms of the maps less the wavefront's differences. If its cause
  // was sought, also its ratio to the rms of the maps, and what was found.
  double residual_rms = NAN, residual_share = NAN;
  Misreading misreading;
  Saturation saturation;
  // From a grating sensor: the estimated rms error that noise causes, and the share of the beam at
  // which the wavefront is too steep for the fringes.
  double error_rms = NAN, steep_share = 0;
  CarrierDoubts carriers;
  // An iteration stopped before it had converged.
  bool unconverged = false;
};

// Each kind of warning has a bit. unshear.h has the same values.
enum class QualityFlag : unsigned {
  islands = 1,
  uneven_background = 2,
  lost_harmonics = 4,
  large_residual = 8,
  saturated = 16,
  too_steep = 32,
  doubtful_carrier = 64,
  aliased_harmonic = 128,
  unconverged = 256,
};

struct QualityWarning {
  QualityFlag flag;
  // Of two warnings with one flag, the worse has more.
  double severity;
  std::string text;
};

// Empty, and then without an allocation, if nothing is doubtful.
UNSHEAR_API std::vector<QualityWarning> quality_warnings(const Report& report);

}  // namespace unshear
