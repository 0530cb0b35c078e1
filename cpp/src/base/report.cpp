// When a figure calls for a warning, and its words.
#include "base/report.hpp"

#include <cstdarg>
#include <cstdio>
#include <numbers>
#include <numeric>

#include "base/require.hpp"

#include "platform/compiler.hpp"

namespace unshear {
namespace {

// An estimated error, as a fraction of the wavefront's rms.
constexpr double kLargeError = 0.1;
// Noise passes for lost harmonics too, up to this many times its own error.
constexpr double kAboveNoise = 2;
// The difference between the ends of a line that should be level, as a fraction of its height.
constexpr double kUneven = 0.01;
// A large residual, as a fraction of the maps' rms. It is plain noise unless it grows this much
// toward the coarse scales.
constexpr double kLargeResidual = 0.2, kNoisyGrowth = 3;
// Clipping this share of the pixels begins to show in the phase.
constexpr double kClipped = 1e-3;
// Each of these costs about 1%: of the light in an image, and of an object's volume.
constexpr double kAliased = 0.01, kCut = 0.1;

struct Text {
  UNSHEAR_PRINTF(2) explicit Text(const char* format, ...) {
    std::va_list arguments;
    va_start(arguments, format);
    std::vsnprintf(chars, sizeof chars, format, arguments);
    va_end(arguments);
  }

  char chars[400];
};

void warn_of_lost_harmonics(const Report& report, WarningSink& sink) {
  if (!has_large_harmonic_error(report) ||
      report.harmonic_error < kAboveNoise * report.unfiltered_noise_error)
    return;
  const double share = report.harmonic_error / report.rms;
  // A third of the length moves the first lost harmonic well above the detail at fault.
  const int length = int(std::ceil(report.shear)), shorter = std::max(length / 3, 1);
  int coprime = shorter;
  while (coprime > 1 && std::gcd(coprime, length) != 1) --coprime;
  const Text size("about %.0f%% of the wavefront's rms", 100 * share);
  sink.add(QualityFlag::lost_harmonics, share,
           Text("the error in the harmonics that the shear loses is %s, because the wavefront has "
                "detail that repeats with about the shear's length. Use a shorter shear, such as "
                "%d, or add maps with a shear of %d, which shares no factor with this one",
                share < 10 ? size.chars : "unknown", shorter, coprime)
               .chars);
}

Text describe(const Misreading& reading) {
  if (reading.swapped) {
    return Text("maps[%d] and maps[%d] are swapped%s", reading.map, reading.map + 1,
                reading.flipped ? " and one sign is flipped" : "");
  }
  return reading.map < 0 ? Text("the sign of one map is flipped")
                         : Text("the sign of maps[%d] is flipped", reading.map);
}

void warn_of_residual(const Report& report, WarningSink& sink) {
  const Misreading& reading = report.misreading;
  if (reading.swapped || reading.flipped) {
    sink.add(QualityFlag::large_residual, 1 + std::min(reading.gain, 1e3),
             Text("the maps do not fit one wavefront. They fit %s%.0f times better if %s",
                  reading.gain > 1e3 ? "over " : "", std::min(reading.gain, 1e3),
                  describe(reading).chars)
                 .chars);
  } else if (report.residual_share >= kLargeResidual && report.residual_rms > report.negligible &&
             !(report.residual_growth < kNoisyGrowth)) {
    sink.add(QualityFlag::large_residual, report.residual_share,
             Text("the maps do not fit one wavefront: the residual is %.0f%% of their rms. Likely "
                  "causes: a wrong shear, phase that is still wrapped, maps in different units or "
                  "out of register, or bad samples that need a mask",
                  100 * report.residual_share)
                 .chars);
  }
}

void warn_of_fringes(const Report& report, WarningSink& sink) {
  if (report.steep_share > 0) {
    sink.add(QualityFlag::too_steep, report.steep_share,
             Text("the wavefront is too steep for the fringes at %.2g%% of the beam, where their "
                  "frequency leaves its range. Those places are NaN, and what they enclose may be "
                  "wrong; use a shorter shear, or more magnification",
                  100 * report.steep_share)
                 .chars);
  }
  if (const auto [x, y] = report.carriers.rival; x != 0 || y != 0) {
    sink.add(QualityFlag::doubtful_carrier, 1,
             Text("the choice of carriers is close: the peak at (%.4f, %.4f) cycles per pixel may "
                  "or may not belong to the fringes. Look at the spectrum, and give carriers= "
                  "(carrier= to demodulate, --carrier on the command line)",
                  x, y)
                 .chars);
  }
  if (const auto [m, n] = report.carriers.aliased; m != 0 || n != 0) {
    sink.add(QualityFlag::aliased_harmonic, 1,
             Text("the fringes' harmonic of order (%d, %d) aliases onto a carrier, which bends the "
                  "phase unless they are pure sinusoids; turn the grating against the pixels, or "
                  "change the magnification",
                  m, n)
                 .chars);
  }
}

void warn_of_plate(const PlateDoubts& doubts, WarningSink& sink) {
  if (doubts.skew != 0) {
    sink.add(QualityFlag::doubtful_shear, 1 + std::abs(doubts.skew),
             Text("the beams' outlines show a shear that is turned by %.1f degrees from the given "
                  "direction, which passes for defocus%s; give direction=\"auto\", or the angle "
                  "(--direction on the command line)",
                  doubts.skew * 180 / std::numbers::pi,
                  doubts.length != 0 ? ", and has another length" : "")
                 .chars);
  } else if (doubts.length != 0) {
    sink.add(QualityFlag::doubtful_shear, 1,
             Text("the beams' outlines show a shear of %.1f pixels, which is not the given one; "
                  "check the pixel size in the plane of the beam, and the plate's data",
                  doubts.length)
                 .chars);
  }
  if (doubts.lost_overlap > 0) {
    sink.add(QualityFlag::doubtful_fringes, doubts.lost_overlap,
             Text("the fringes could not be followed over %.0f%% of the overlap's middle, and the "
                  "result describes the rest; closed fringes need a plate with more wedge",
                  100 * doubts.lost_overlap)
                 .chars);
  } else if (doubts.minor) {
    sink.add(QualityFlag::doubtful_fringes, 1,
             "the fringes that were found are few, weak or a small part of the frame, and may be "
             "the wrong ones; look at the plot, and crop the frame to the beam");
  } else if (doubts.no_wedge) {
    sink.add(QualityFlag::doubtful_fringes, 0,
             "the fringes cross those of the wedge at nearly a right angle, so the sign of the "
             "wavefront is unknown; check the shear's direction, or give carrier=");
  }
  if (doubts.pair != PairDoubt::none) {
    sink.add(QualityFlag::doubtful_pair, 1,
             doubts.pair == PairDoubt::astigmatic
                 ? "the two frames were read as mirrored, and then show astigmatism. If the whole "
                   "plate was turned by 90 degrees, that is defocus; say which, with "
                   "pair=\"turned\" or pair=\"mirrored\" (--pair on the command line)"
                 : Text("the two frames fit one wavefront far better with pair=\"%s\" (--pair on "
                        "the command line), or with the opposite carrier for one of them",
                        doubts.pair == PairDoubt::fits_turned ? "turned" : "mirrored")
                       .chars);
  }
}

void warn_of_metrics(const Report& report, WarningSink& sink) {
  if (report.aliased_share > kAliased) {
    sink.add(
        QualityFlag::undersampled, report.aliased_share,
        Text("in %.0f%% of the beam the wavefront steps by over half a wave between pixels, so "
             "its image is aliased. Check that it has the wavelength's unit; a curved beam "
             "needs refocus=True (--refocus on the command line)",
             100 * report.aliased_share)
            .chars);
  }
  if (report.object.no_background) {
    sink.add(QualityFlag::uneven_background, 1,
             "no object stands out from a flat background, so its zero is in doubt; give a mask as "
             "background= (--background on the command line)");
  } else if (report.object.cut_share > kCut) {
    sink.add(QualityFlag::cut_object, report.object.cut_share,
             "the wavefront is still high at the edge of the frame, of a gap or of the region, so "
             "an object is cut off or the background is uneven; give a region that holds the whole "
             "object, with a margin");
  }
}

void warn_of_steps(const StepDoubts& doubts, WarningSink& sink) {
  if (doubts.steps > 0) {
    sink.add(QualityFlag::wrong_steps, doubts.steps,
             Text("the frames do not fit the given steps, which are taken to cover one period "
                  "unless they are listed. That, or a flickering lamp, puts the phase out by about "
                  "%.2g rad; give steps=\"estimate\"",
                  doubts.steps)
                 .chars);
  } else if (doubts.estimate > 0) {
    sink.add(
        QualityFlag::wrong_steps, doubts.estimate,
        "the steps cannot be estimated well, because the phase varies too little over the "
        "frames, or the steps are too much alike; tilt in a fringe or more, or give the steps");
  }
  if (doubts.harmonics > 0) {
    sink.add(QualityFlag::nonlinear, doubts.harmonics,
             Text("the fringes have harmonics, as from a camera with gamma, which put a ripple of "
                  "about %.2g rad into the phase; make the camera linear, or take more steps",
                  doubts.harmonics)
                 .chars);
  }
}

}  // namespace

bool has_large_harmonic_error(const Report& report) {
  return report.rms > 0 &&
         report.harmonic_error > std::max(kLargeError * report.rms, report.negligible);
}

void find_warnings(const Report& report, WarningSink& sink) {
  if (report.odd_range > 0) {
    sink.add(QualityFlag::wrong_period, 1,
             Text("the phase spans %.4g, and does not seem to be in radians, or in the unit of its "
                  "period; give the value of one turn as period=",
                  report.odd_range)
                 .chars);
  }
  if (const Saturation& clipped = report.saturation; clipped.share > kClipped) {
    sink.add(QualityFlag::saturated, clipped.share,
             Text("%.1f%% of the pixels of the %s are saturated at %g, which distorts the phase; "
                  "shorten the exposure",
                  100 * clipped.share, clipped.in_reference ? "reference" : "image", clipped.level)
                 .chars);
  }
  if (report.islands > 1) {
    sink.add(QualityFlag::islands, double(report.islands),
             Text("the valid samples form %td islands that nothing ties together; each has zero "
                  "mean, and their relative heights are unknown",
                  report.islands)
                 .chars);
  }
  if (report.unevenness > kUneven) {
    sink.add(QualityFlag::uneven_background, report.unevenness,
             Text("method \"resample\" needs a flat background, one shear wide, at both ends of "
                  "every line, but the ends differ by up to %.0f%% of the wavefront's height. The "
                  "background is not flat, or has gaps or noise; use the default method",
                  100 * report.unevenness)
                 .chars);
  }
  if (report.unconverged) {
    sink.add(QualityFlag::unconverged, 1,
             "the fit did not converge, because the valid pixels form a maze; mask the frame to a "
             "compact pupil");
  }
  warn_of_fringes(report, sink);
  warn_of_plate(report.plate, sink);
  warn_of_steps(report.stepping, sink);
  warn_of_metrics(report, sink);
  warn_of_lost_harmonics(report, sink);
  warn_of_residual(report, sink);
}

std::vector<QualityWarning> quality_warnings(const Report& report) {
  struct List final : WarningSink {
    void add(QualityFlag flag, double severity, const char* text) override {
      warnings.push_back({flag, severity, text});
    }
    std::vector<QualityWarning> warnings;
  } list;
  find_warnings(report, list);
  return std::move(list.warnings);
}

void require_smoothness(Smoothness smoothness) {
  require(smoothness.order >= 0 && smoothness.order <= Smoothness::kHighestOrder,
          "the order of smoothness must be at least 1 and at most %d, not %d",
          Smoothness::kHighestOrder, smoothness.order);
  require(smoothness.reweight >= 0 && smoothness.reweight <= Smoothness::kMostRounds,
          "reweight must be at least 0 and at most %d, not %d", Smoothness::kMostRounds,
          smoothness.reweight);
}

}  // namespace unshear
