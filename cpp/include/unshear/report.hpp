// What a frame showed besides its result, and when that calls for a warning.
#pragma once

#include <cmath>
#include <optional>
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

// A noise filter that one frame chose, for others like it. For each ring of frequencies it has the
// wavefront's power over the noise's: in all bins, and in those that the shears pass weakly.
struct NoiseFilter {
  static constexpr int kRings = 52;
  float signal[kRings] = {}, weak_signal[kRings] = {};
};

// What least squares does about noise.
struct Noise {
  // The standard deviation of the samples with the greatest weight. By default a frame that chooses
  // its smoothness measures it, and a fixed order gets the exact fit. So does 0, at any smoothness.
  double sigma = NAN;
  // Instead: a filter that is the same for every frame, and so is linear.
  std::optional<NoiseFilter> fixed;

  bool filters(Smoothness smoothness) const {
    return fixed || sigma > 0 || (std::isnan(sigma) && smoothness.order == Smoothness::kAuto);
  }
};

// Another reading of the maps that fits them much better.
struct Misreading {
  // The maps `map` and `map + 1` are swapped, or the sign of `map` is flipped, or both. Of just two
  // maps either may be the flipped one, and `map` is -1.
  bool swapped = false, flipped = false;
  int map = 0;
  // How many times better their loops would then close.
  double gain = NAN;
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

// Why the second frame of a shear plate may be misread: the other reading closes the loops far
// better, or it turns astigmatism into defocus.
enum class PairDoubt { none, fits_turned, fits_mirrored, astigmatic };

// What is doubtful about the frames of a shear plate. Zero is no doubt.
struct PlateDoubts {
  // Where the outlines contradict the settings: by how many radians, and the shear that they show.
  double skew = 0, length = 0;
  // The share of the outlines' overlap in which no fringes were found.
  double lost_overlap = 0;
  // They are too few or too weak to be surely the right ones.
  bool minor = false;
  // The fringes have next to no part along the wedge's carrier, which would tell their sign.
  bool no_wedge = false;
  PairDoubt pair = PairDoubt::none;

  // Adds those of another frame.
  void merge(const PlateDoubts& other) {
    if (other.skew != 0) skew = other.skew;
    if (other.length != 0) length = other.length;
    lost_overlap = std::max(lost_overlap, other.lost_overlap);
    minor |= other.minor, no_wedge |= other.no_wedge;
  }
};

// What is doubtful about phase steps. Zero is no doubt.
struct StepDoubts {
  // The rms error of the phase, in radians, from steps or a brightness other than the given ones;
  // and from harmonics that the frames are too few to fit.
  double steps = 0, harmonics = 0;
  // The frames show too few fringes for their steps to be estimated well: the steps' error.
  double estimate = 0;

  void merge(const StepDoubts& other) {
    *this = {std::max(steps, other.steps), std::max(harmonics, other.harmonics),
             std::max(estimate, other.estimate)};
  }
};

// What is doubtful about an object's optical volume.
struct ObjectDoubts {
  // The share of its outline along which the frame, a gap or the region cuts it off.
  double cut_share = 0;
  bool no_background = false;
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
  // As in the settings.
  double negligible = 0;
  // From a diagnosis: the weighted rms of the maps less the exact fit's differences, without
  // outliers; and its ratio to the rms of the maps.
  double residual_rms = NAN, residual_share = NAN;
  // Its density at the coarsest scale, over that at 16 pixels. Noise has about 1.
  double residual_growth = NAN;
  // If it was given or measured: the standard deviation of the samples with the greatest weight,
  // and the rms error that it causes in the result and in the exact fit.
  double noise = NAN, noise_error = NAN, unfiltered_noise_error = NAN;
  // The one that was applied, if any.
  std::optional<NoiseFilter> filter;
  // The samples that were set aside, and whether the residual had called for a search.
  Index outliers = 0;
  bool has_outliers = false;
  // From unwrapping: the range of a phase that does not seem to have the stated period.
  double odd_range = 0;
  Misreading misreading;
  Saturation saturation;
  // The whole estimated rms error: from the noise and the lost harmonics.
  double error_rms = NAN;
  // From a grating sensor: the share of the beam that is too steep for the fringes.
  double steep_share = 0;
  CarrierDoubts carriers;
  // An iteration stopped before it had converged.
  bool unconverged = false;
  PlateDoubts plate;
  StepDoubts stepping;
  // From a Strehl ratio or PSF: the share of the light whose phase the pixels do not resolve.
  double aliased_share = 0;
  ObjectDoubts object;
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
  wrong_period = 512,
  doubtful_shear = 1024,
  doubtful_fringes = 2048,
  doubtful_pair = 4096,
  wrong_steps = 8192,
  nonlinear = 16384,
  undersampled = 32768,
  cut_object = 65536,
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
