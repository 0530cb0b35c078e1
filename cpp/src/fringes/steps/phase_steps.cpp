#include <numeric>

#include "base/constants.hpp"
#include "base/statistics.hpp"
#include "fringes/camera_frame.hpp"
#include "fringes/fringe_maps.hpp"
#include "fringes/steps/step_estimate.hpp"
#include "fringes/to_polar.hpp"
#include "model/rules.hpp"

namespace unshear {
namespace {

using steps::StepModel;
using steps::StepSamples;

constexpr Index kTriples = 3000;
// An rms error of the phase that calls for a warning, in radians.
constexpr double kRipple = 0.012, kPoorEstimate = 0.03;

struct Stack {
  std::span<const AnyInput> frames;
  View<const std::uint8_t> mask;
  // It brings the values near 1.
  double scale = unit_factor(quantile(frames[0].rows, frames[0].cols, 0.99, [&](Index x, Index y) {
    double most = 0;
    for (const AnyInput frame : frames.first(3))
      most = std::max(
          most, with_pixels(frame, [&](auto pixels) { return std::abs(double(pixels[y][x])); }));
    return most;
  }));

  StepSamples sample(Index lag, Index count = kTriples) const {
    return {frames, mask, lag, count, scale};
  }
};

// With the shortest lag over which the phase changes by a radian or more.
StepSamples wide_triples(const Stack& scan) {
  const Index count = std::ssize(scan.frames),
              longest = std::max(scan.frames[0].rows, scan.frames[0].cols) / 4;
  Vector<double> curve(count);
  Index lag = 1;
  for (; 3 * lag / 2 + 1 <= longest; lag = 3 * lag / 2 + 1) {
    StepSamples samples = scan.sample(lag, kTriples / 8);
    samples.keep_strong();
    double change = 0, modulation = 0;
    for (Index n = 0; n < samples.size(); ++n) {
      samples.second_difference(n, curve.data());
      const double mean = std::reduce(curve.begin(), curve.end()) / double(count);
      for (const double value : curve) change += (value - mean) * (value - mean) / double(count);
      modulation += samples.modulation(n);
    }
    if (change > 2 * modulation) break;
  }
  StepSamples samples = scan.sample(lag);
  samples.keep_strong();
  // A small pupil needs a denser sample.
  if (samples.size() < kTriples / 6)
    samples = scan.sample(lag, 10 * kTriples), samples.keep_strong();
  return samples;
}

struct StepFit {
  StepModel model;
  steps::StepNoise noise;
  StepDoubts doubts;
};

// Harmonics are fitted while they stand out of the noise, and cost little of it.
StepFit with_harmonics(const StepModel& plain, const StepSamples& tight,
                       const StepSamples& strong) {
  StepFit fit{plain, measure_noise(tight, plain)};
  while (fit.model.freedom() >= 2 && fit.model.harmonics < steps::kMostHarmonics) {
    const steps::StepMisfit misfit = measure_misfit(strong, fit.model, fit.noise);
    const StepModel next(plain.steps, plain.gains, fit.model.harmonics + 1);
    if (!(next.variance() < 2.5 * plain.variance()) || misfit.residual < 1e-12 * misfit.amplitude)
      break;
    // Fine fringes put their harmonics into the measure of the noise too.
    if (misfit.residual < 1.5 * misfit.noise &&
        !(next.freedom() > 0 &&
          measure_misfit(strong, next, fit.noise).residual < 0.5 * misfit.residual))
      break;
    fit.model = next;
    if (next.freedom() > 0) fit.noise = measure_noise(tight, next);
  }
  return fit;
}

StepFit prepare(const Stack& scan, const Vector<double>& given, bool estimate) {
  // With more frames than this, the residual shows wrong steps better than an estimate does.
  constexpr Index kFew = 4;
  const Index count = std::ssize(scan.frames);
  const StepSamples tight = scan.sample(1), wide = wide_triples(scan);
  const StepModel plain(given, Vector<double>(count, 1.0), 1);
  require(plain.variance() < 1e8, "steps must have at least three that differ modulo 2 pi");
  StepFit fit = with_harmonics(plain, tight, wide);
  const steps::StepMisfit misfit = measure_misfit(wide, plain, fit.noise);
  steps::StepEstimate found{plain};
  if (estimate) {
    found = estimate_steps(wide, plain, misfit.noise);
    fit = with_harmonics(found.model, tight, wide);
    if (fit.model.harmonics > 1 && fit.model.freedom() > 0) {
      found = estimate_steps(wide, fit.model, misfit.noise);
      fit = with_harmonics({found.model.steps, found.model.gains, 1}, tight, wide);
    }
    if (!(found.error < kPoorEstimate)) fit.doubts.estimate = found.error < 1 ? found.error : 1;
  } else if ((misfit.residual - 3 * misfit.noise) * double(plain.freedom()) >
             misfit.amplitude * double(count) / 2) {
    // Fringes of another frequency stay in the residual, even where the phase is flat.
    fit.doubts.steps = 1;
  } else {
    double error = count > kFew ? misfit_error(wide, plain) : 0;
    if (count <= 2 * kFew) found = estimate_steps(wide, plain, misfit.noise);
    if (const double own = phase_error(plain, found);
        own > 5 * found.error && (count <= kFew || error > kRipple / 3))
      error = own;
    if (error > kRipple) fit.doubts.steps = error;
  }
  if (found.ripple > kRipple && found.error < 0.1 && !fit.doubts.steps && fit.model.harmonics == 1)
    fit.doubts.harmonics = found.ripple;
  return fit;
}

void fit_pixels(const char* name, const Stack& scan, const StepModel& model,
                const FringeMaps& out) {
  const Index cols = out.phase.cols;
  const auto kernels = simd::kernels<FringeKernels>();
  Vector<std::complex<double>> field(cols);
  for (Index y = 0; y < out.phase.rows; ++y) {
    double* background = out.background[y];
    std::fill_n(background, cols, 0.0);
    std::ranges::fill(field, 0.0);
    for (Index k = 0; k < model.count(); ++k) {
      const double* weights = model.weights(k);
      with_pixels(scan.frames[k],
                  [&, level = weights[0], turn = std::complex(weights[1], weights[2])](auto frame) {
                    for (Index x = 0; x < cols; ++x) {
                      background[x] += level * double(frame[y][x]);
                      field[x] += turn * double(frame[y][x]);
                    }
                  });
    }
    kernels.to_polar(field.data(), cols, 1, out.amplitude[y], out.phase[y]);
    if (!scan.mask.data && all_finite(background, cols)) continue;
    for (Index x = 0; x < cols; ++x) {
      const bool masked = scan.mask.data && !scan.mask[y][x];
      if (!masked && std::isfinite(background[x])) continue;
      for (const AnyInput frame : scan.frames) {
        if (!masked &&
            with_pixels(frame, [&](auto pixels) { return bool(std::isinf(pixels[y][x])); }))
          refuse_infinity(name, x, y);
      }
      background[x] = out.amplitude[y][x] = out.phase[y][x] = NAN;
    }
  }
}

// A pixel is valid if its amplitude is far above the noise, or above it together with most of its
// neighbours. Returns whether any is.
bool mark_above_noise(const Stack& scan, const StepFit& fit, const FringeMaps& maps) {
  // Of the squared amplitude over a quadrature's variance, which for noise is a chi-square of two.
  constexpr double kAlone = 30, kAmongOthers = 6, kLeast = 2, kRounding = 1e-18;
  const bool whole =
      scan.frames[0].type != PixelType::float64 && scan.frames[0].type != PixelType::float32;
  const double least = whole                                       ? scan.scale * scan.scale / 12
                       : scan.frames[0].type == PixelType::float32 ? 1e-14
                                                                   : kRounding;
  const Box frame = Extent(maps.valid).frame();
  const Bordered<std::uint8_t> strong(frame);
  each_pixel(frame, [&](Index x, Index y) {
    const double power = std::pow(scan.scale * maps.amplitude[y][x], 2),
                 noise = fit.model.variance() *
                         std::max(fit.noise.at(scan.scale * maps.background[y][x]), least);
    strong[y][x] = power > kAmongOthers * noise;
    maps.valid[y][x] = (power > kLeast * noise) + (power > kAlone * noise);
  });
  std::uint8_t any = 0;
  for (Index y = 0; y < frame.rows; ++y) {
    const std::uint8_t *above = strong[y - 1], *row = strong[y], *below = strong[y + 1];
    for (Index x = 0; x < frame.cols; ++x) {
      std::uint8_t count = 0;
      for (Index i = x - 1; i <= x + 1; ++i) count += above[i] + row[i] + below[i];
      any |= maps.valid[y][x] = maps.valid[y][x] + (count >= 6) >= 2;
    }
  }
  return any;
}

// Only differences of steps are known, so a reference's are put where the frames' own are.
void align(StepModel& reference, const StepModel& frames) {
  std::complex<double> sum;
  for (Index k = 0; k < frames.count(); ++k)
    sum += std::polar(1.0, frames.steps[k] - reference.steps[k]);
  Vector<double> moved = reference.steps;
  for (double& step : moved) step += std::arg(sum);
  reference = {std::move(moved), reference.gains, reference.harmonics};
}

}  // namespace

Report phase_steps(std::span<const AnyInput> frames, const StepSettings& settings,
                   const FringeMaps& out, const StepResults& more) {
  constexpr size_t kMostEstimated = 256;
  const auto [steps, reference] = std::pair(settings.steps, settings.reference);
  require(frames.size() >= 3, "frames must be three or more frames, not %zu", frames.size());
  require(settings.estimate ? steps.empty()
                            : steps.empty() || (steps.size() == frames.size() &&
                                                all_finite(steps.data(), std::ssize(steps))),
          "steps must be %zu finite phases, one for each frame", frames.size());
  require(!settings.estimate || frames.size() <= kMostEstimated,
          "the steps of up to %zu frames can be estimated, not of %zu", kMostEstimated,
          frames.size());
  require(reference.empty() || reference.size() == frames.size(),
          "reference has %zu frames, but frames has %zu", reference.size(), frames.size());
  for (const std::span<double> list : {more.steps, more.gains})
    require(list.empty() || list.size() == frames.size(),
            "there must be room for each frame's step and gain");
  const Box shape = Extent(frames[0]).frame();
  for (size_t k = 0; k < frames.size(); ++k) {
    require_shape("a frame", frames[k], shape);
    require_maps(out, frames[k]);
    if (!reference.empty())
      require_shape("reference", reference[k], shape), require_maps(out, reference[k]);
  }
  require_optional("mask", settings.mask, shape);
  for (const View<double> map : {more.reference_background, more.reference_amplitude}) {
    if (map.data) require_output("a map of the reference", map, shape);
  }
  Vector<double> given(steps.begin(), steps.end());
  for (size_t k = 0; steps.empty() && k < frames.size(); ++k)
    given.push_back(kTwoPi * double(k) / double(frames.size()));

  const Stack scan{frames, settings.mask};
  const StepFit fit = prepare(scan, given, settings.estimate);
  Report report{.stepping = fit.doubts};
  Image<double> without;
  Image<std::uint8_t> valid;
  bool has_fringes = true;
  if (!reference.empty()) {
    const Stack empty{reference, settings.mask};
    StepFit own = prepare(empty, given, settings.estimate);
    if (settings.estimate) align(own.model, fit.model);
    report.stepping.merge(own.doubts);
    without = Image<double>(shape.rows, shape.cols);
    valid = Image<std::uint8_t>(shape.rows, shape.cols);
    const FringeMaps maps{
        more.reference_background.data ? more.reference_background : out.background,
        more.reference_amplitude.data ? more.reference_amplitude : out.amplitude, without, valid};
    fit_pixels("reference", empty, own.model, maps);
    has_fringes = mark_above_noise(empty, own, maps);
  }
  fit_pixels("frames", scan, fit.model, out);
  if (out.valid.data) {
    has_fringes &= mark_above_noise(scan, fit, out);
    require(has_fringes || report.stepping.steps > 0,
            "the frames have no fringes: their modulation is nowhere above the noise");
  }
  each_pixel({0, 0, without.cols, without.rows}, [&](Index x, Index y) {
    const double phase = out.phase[y][x] - without[y][x];
    out.phase[y][x] = phase - kTwoPi * ((phase > kTwoPi / 2) - (phase < -kTwoPi / 2));
    if (out.valid.data) out.valid[y][x] &= valid[y][x];
  });
  if (!more.steps.empty()) std::ranges::copy(fit.model.steps, more.steps.begin());
  if (!more.gains.empty()) std::ranges::copy(fit.model.gains, more.gains.begin());
  Saturation clipped[] = {saturation_of(frames), saturation_of(reference)};
  clipped[1].in_reference = true;
  report.saturation = std::ranges::max(clipped, {}, &Saturation::share);
  return report;
}

Report phase_steps(std::span<const AnyInput> frames, std::span<const double> steps,
                   std::span<const AnyInput> reference, const FringeMaps& out) {
  require(frames.size() < 3 || !steps.empty(),
          "steps must be %zu finite phases, one for each frame", frames.size());
  return phase_steps(frames, {.steps = steps, .reference = reference}, out);
}

void phase_steps(std::span<const View<const double>> frames, std::span<const double> steps,
                 const FringeMaps& out) {
  phase_steps(Vector<AnyInput>(frames.begin(), frames.end()), steps, {}, out);
}

}  // namespace unshear
