#include "instruments/sensor_pipeline.hpp"

#include "base/constants.hpp"
#include "base/statistics.hpp"
#include "platform/denormals.hpp"

namespace unshear {
namespace {

// The grid has about a sample for each period, and its step is rounded up only this far.
constexpr double kCoarsestStep = 1.06;
// A converging beam may slow the fringes by this factor.
constexpr double kMostNarrowing = 2;

Index step_for(const SensorOptics& optics) {
  const Index most = std::max<Index>(std::min(optics.frame.rows, optics.frame.cols) / 4, 1);
  return std::clamp<Index>(floor_of(kCoarsestStep / optics.carriers.clearance()), 1, most);
}

Affine to_result(const Affine& to_grid, Index downsample) {
  const double block = double(downsample);
  return {to_grid((block - 1) / 2, (block - 1) / 2), to_grid.u * block, to_grid.v * block};
}

}  // namespace

template <class T>
SensorPipeline<T>::SensorPipeline(const SensorOptics& optics, ThreadPool& pool)
    : optics_(optics),
      pool_(pool),
      sidebands_(optics.frame, optics.carriers,
                 {.step = step_for(optics),
                  .wanted = optics.carriers.count(),
                  .narrowing = kMostNarrowing,
                  .dark = optics.dark.view(),
                  .mask = optics.mask.view().as<const std::uint8_t>(),
                  .mosaic = optics.mosaic.present,
                  .threads = pool.count()}),
      grid_{0, 0, sidebands_.grid().cols, sidebands_.grid().rows},
      probes_(optics.frame, optics.carriers, optics.settings.effort),
      phases_(sidebands_, pool),
      unwrapped_(grid_, optics.carriers.count(), pool),
      intensities_(sidebands_, optics.settings.dark),
      residual_(grid_, 1),
      enlarger_(grid_, to_result(sidebands_.to_grid(), optics.settings.downsample), optics.result,
                pool.count()),
      wavefront_(grid_),
      map_(grid_),
      flags_(grid_.rows, grid_.cols),
      margin_(grid_),
      origin_(optics.carriers) {
  prepare_solver();
  PaddedFrame<T>& frame = sidebands_.frame();
  frame.clean(optics.carriers, optics.mosaic);
  const auto take_reference = [&] {
    reference_saturation_ = frame.load("reference", optics.reference.view(), kThoroughSurvey,
                                       optics.settings.saturation, pool);
    demodulate(true);
    phases_.grade(noise_);
  };
  // The first look finds the beam, so that the second can measure its noise.
  take_reference();
  place_probes();
  take_reference();
  reference_saturation_.in_reference = true;
  // Whatever misleads the probes in the reference would mislead them in every frame.
  follows_curvature_ = probes_.follow_carriers() == optics.carriers;
  frame.mask_what_is_missing();
  intensities_.keep_as_reference(phases_, optics.settings.absolute);
  PhaseHistory history(grid_);
  if (optics.settings.absolute) {
    take_collimated_beam(history);
  } else {
    reference_noise_ = phase_noise();
    phases_.keep_as_reference();
  }
  // This touches all that later frames need.
  measure(optics.reference.view(), history, false, {});
}

template <class T>
void SensorPipeline<T>::prepare_solver() {
  if (optics_.carriers.count() == 1) {
    lines_.emplace(grid_, shear_on_grid(0), optics_.settings.smoothness, pool_.count());
    return;
  }
  constexpr int kPoints = 128;
  const double step = double(sidebands_.step());
  std::array<double, kPoints + 1> responses;
  for (int n = 0; n <= kPoints; ++n) responses[n] = sidebands_.response(0.5 * n / kPoints / step);
  const auto along = [&](double f) { return responses[nearest_to(2 * kPoints * std::abs(f))]; };
  solver_.emplace(
      grid_, std::array{shear_on_grid(0), shear_on_grid(1)},
      [&](Point k) { return along(k.x) * along(k.y); }, sidebands_.cutoff() * step, pool_);
}

// Spread over the bright part of the beam, and as deep inside it as they can be.
template <class T>
void SensorPipeline<T>::place_probes() {
  const Affine to_frame = sidebands_.to_grid().inverse();
  for (Index inset = probes_.width() / sidebands_.step() / 2; inset >= 0; --inset) {
    std::array<Point, Probes::kCount> centres;
    int count = 0;
    each_sample(grid_.rows, grid_.cols, grid_.size() - 1, [&](Index x, Index y) {
      for (Index n = 0; n < 9 && count < Probes::kCount; ++n) {
        const Index i = x + (n % 3 - 1) * inset, j = y + (n / 3 - 1) * inset;
        if (!grid_.contains(i, j) || !phases_.is_bright(i, j)) return;
      }
      if (count < Probes::kCount) centres[count++] = to_frame(double(x), double(y));
    });
    if (count == Probes::kCount) return probes_.place(centres);
  }
}

// The mean steps of the phases tell the carriers far more exactly than their peaks did.
template <class T>
void SensorPipeline<T>::take_collimated_beam(PhaseHistory& history) {
  unwrap(history, false);
  const int count = origin_.count();
  const View<const std::uint8_t> known = unwrapped_.known();
  Lattice measured = origin_;
  for (int c = 0; c < count; ++c) {
    const View<const T> map = unwrapped_.map(c);
    Point sum;
    double cells = 0;
    each_pixel({0, 0, grid_.cols - 1, grid_.rows - 1}, [&](Index x, Index y) {
      if (!(known[y][x] & known[y][x + 1] & known[y + 1][x] & known[y + 1][x + 1])) return;
      const double falling = map[y + 1][x + 1] - map[y][x], rising = map[y][x + 1] - map[y + 1][x];
      sum = sum + Point{falling + rising, falling - rising} * 0.5, cells += 1;
    });
    measured[c] =
        measured[c] + sum * (1 / (std::max(cells, 1.0) * kTwoPi * double(sidebands_.step())));
  }
  origin_ = optics_.collimated(measured);
  // Where the fringes lie is unknown, so this frame's mean tilt counts as none.
  unwrap(history, false);
  for (int c = 0; c < count; ++c) {
    double sum = 0;
    each_pixel(grid_, [&](Index x, Index y) { sum += known[y][x] * unwrapped_.map(c)[y][x]; });
    phases_.set_reference(c, sum / double(unwrapped_.count()));
  }
}

template <class T>
void SensorPipeline<T>::demodulate(bool with_level) {
  probes_.load<T>(sidebands_.frame().pixels());
  if (follows_curvature_ && !sidebands_.tune(probes_.follow_carriers()))
    sidebands_.tune(optics_.carriers);
  noise_ = probes_.noise(sidebands_.carriers());
  phases_.demodulate(with_level);
}

template <class T>
void SensorPipeline<T>::unwrap(PhaseHistory& history, bool follows) {
  Ramp ramps[2];
  const Point first{double(sidebands_.grid().x), double(sidebands_.grid().y)};
  for (int c = 0; c < origin_.count(); ++c) {
    const Point moved = (sidebands_.carriers()[c] - origin_[c]) * kTwoPi;
    ramps[c] = {moved.dot(first), moved * double(sidebands_.step())};
  }
  unwrapped_.unwrap(phases_, ramps, history, follows);
}

template <class T>
Report SensorPipeline<T>::measure(AnyInput image, PhaseHistory& history, bool follows,
                                  const SensorMaps& out) {
  const SensorSettings& settings = optics_.settings;
  const Saturation saturation =
      sidebands_.frame().load("image", image, kQuickSurvey, settings.saturation, pool_);
  const FlushDenormals flush;
  const bool intensities =
      out.transmission.data || out.dark_field[0].data || out.dark_field[1].data;
  demodulate(intensities);
  if (intensities) write_intensities(out);
  if (intensities && !(out.wavefront.data || out.valid.data || out.differences[0].data ||
                       out.differences[1].data || out.residuals[0].data || out.residuals[1].data))
    return {.saturation = saturation};

  const Index steep = phases_.grade(noise_);
  unwrap(history, follows);
  Report report = restore();
  const double metres = -settings.wavelength / kTwoPi;
  for (double* size : {&report.rms, &report.harmonic_error, &report.noise_error, &report.error_rms})
    *size *= -metres;
  report.saturation = saturation;
  report.shear = std::max(settings.shears[0], settings.shears[1]);
  report.steep_share = double(steep + unwrapped_.torn()) / double(steep + unwrapped_.count());

  const View<const std::uint8_t> shown = lines_ ? flags_ : unwrapped_.shown();
  if (out.valid.data) enlarger_.write_flags(shown, out.valid);
  const auto write = [&](View<const T> map, bool centred, AnyOutput to) {
    if (!to.data) return;
    enlarger_.load(map, pool_);
    enlarger_.write(shown, centred, metres, to, pool_);
  };
  write(wavefront_, true, out.wavefront);
  for (int c = 0; c < origin_.count(); ++c) write(unwrapped_.map(c), false, out.differences[c]);
  write_residuals(out, report);
  return report;
}

template <class T>
Report SensorPipeline<T>::restore() {
  const View<const std::uint8_t> known = unwrapped_.known();
  if (lines_) {
    Report report = lines_->solve(unwrapped_.map(0), unwrapped_.margin(), known, wavefront_);
    each_pixel(grid_, [&](Index x, Index y) {
      flags_[y][x] = !std::isnan(wavefront_[y][x]);
      if (!flags_[y][x]) wavefront_[y][x] = 0;
    });
    margin_.plan(flags_);
    margin_.extend<T>(wavefront_, 3);
    each_pixel(grid_, [&](Index x, Index y) { flags_[y][x] &= unwrapped_.shown()[y][x]; });
    const double noise = report.filter ? report.noise_error : line_noise();
    // Noise alone also passes for lost harmonics, and is no cause for that warning.
    if (!(report.harmonic_error > 2 * noise)) report.rms = NAN;
    report.noise = report.unfiltered_noise_error = NAN, report.noise_error = noise;
    report.error_rms =
        std::isfinite(report.harmonic_error) ? std::hypot(noise, report.harmonic_error) : noise;
    return report;
  }
  const bool even =
      phases_.all_bright() || (phases_.weigh(known) && unwrapped_.count() == grid_.size());
  const auto [error, converged] =
      solver_->solve({.maps = {unwrapped_.map(0), unwrapped_.map(1)},
                      .margin = unwrapped_.margin(),
                      .known = known,
                      .weights = even ? View<const T>() : phases_.weights(),
                      .filled = phases_.grades(),
                      .count = unwrapped_.count(),
                      .extent = unwrapped_.extent()},
                     wavefront_);
  if (unwrapped_.islands() > 1) unwrapped_.remove_pistons(wavefront_);
  unwrapped_.margin().template extend<T>(wavefront_, 3);
  const Smoothness smoothness = optics_.settings.smoothness;
  return {.islands = unwrapped_.islands(),
          .smoothness = smoothness.order == Smoothness::kAuto ? Smoothness{2, 0} : smoothness,
          .harmonic_error = 0,
          .noise_error = error,
          .error_rms = error,
          .unconverged = !converged};
}

template <class T>
double SensorPipeline<T>::phase_noise() const {
  return noise_ * sidebands_.noise_gain() / (2 * phases_.mean_power());
}

// Along a line, noise adds up as in a random walk.
template <class T>
double SensorPipeline<T>::line_noise() const {
  const Point shear = shear_on_grid(0);
  const Box& box = unwrapped_.extent();
  const double length =
                   (std::abs(shear.x) * double(box.cols) + std::abs(shear.y) * double(box.rows)) /
                   (std::abs(shear.x) + std::abs(shear.y)),
               independent = 2 * sidebands_.cutoff() * double(sidebands_.step());
  return std::sqrt((phase_noise() + reference_noise_) / independent * length / 6) / shear.length();
}

template <class T>
void SensorPipeline<T>::write_residuals(const SensorMaps& out, Report& report) {
  const double metres = -optics_.settings.wavelength / kTwoPi;
  double power = 0, count = 0;
  for (int c = 0; c < origin_.count(); ++c) {
    if (!out.residuals[c].data) continue;
    for (Index y = 0; y < grid_.rows; ++y) {
      residual_.row(shear_on_grid(c), unwrapped_.map(c), wavefront_, unwrapped_.shown(), y, T(NAN),
                    0, map_[y]);
      for (const T value : std::span(map_[y], grid_.cols)) {
        if (!std::isnan(value)) power += double(value) * value, count += 1;
      }
    }
    write_map(metres, out.residuals[c]);
    report.residual_rms = count > 0 ? -metres * std::sqrt(power / count) : 0;
  }
}

template <class T>
void SensorPipeline<T>::write_intensities(const SensorMaps& out) {
  if (out.transmission.data)
    intensities_.transmission(phases_, map_), write_map(1, out.transmission);
  for (int c = 0; c < origin_.count(); ++c) {
    if (out.dark_field[c].data)
      intensities_.dark_field(phases_, c, noise_, map_), write_map(1, out.dark_field[c]);
  }
}

template <class T>
void SensorPipeline<T>::write_map(double scale, AnyOutput out) {
  for (Index y = 0; y < grid_.rows; ++y) {
    T* row = map_[y];
    std::transform(row, row + grid_.cols, flags_[y], [](T value) { return std::isfinite(value); });
    std::transform(row, row + grid_.cols, flags_[y], row,
                   [](T value, bool is) { return is ? value : 0; });
  }
  margin_.plan(flags_);
  margin_.extend<T>(map_, 2);
  enlarger_.load(map_, pool_);
  enlarger_.write(flags_, false, scale, out, pool_);
}

template class SensorPipeline<float>;
template class SensorPipeline<double>;

}  // namespace unshear
