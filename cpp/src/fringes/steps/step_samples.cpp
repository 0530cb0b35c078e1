#include "fringes/steps/step_samples.hpp"

#include <numeric>

#include "base/statistics.hpp"
#include "fringes/camera_frame.hpp"

namespace unshear::steps {
namespace {

double sum_of_squares(const Vector<double>& values) {
  return std::transform_reduce(values.begin(), values.end(), values.begin(), 0.0);
}

// The median of a chi-square, over its mean (Wilson and Hilferty).
double median_share(Index freedom) { return std::pow(1 - 2 / (9 * double(freedom)), 3); }

}  // namespace

StepSamples::StepSamples(std::span<const AnyInput> frames, View<const std::uint8_t> mask, Index lag,
                         Index count, double scale)
    : frames_(std::ssize(frames)) {
  const Index rows = frames[0].rows, cols = frames[0].cols;
  Vector<double> triple(3 * frames_);
  bool down = false;
  each_sample(rows, cols, count, [&](Index x, Index y) {
    down = cols <= 2 * lag || (!down && rows > 2 * lag);
    const Index dx = down ? 0 : lag, dy = lag - dx;
    if (x < dx || y < dy || x + dx >= cols || y + dy >= rows) return;
    for (Index n = 0; n < 3; ++n) {
      const Index i = x + (n - 1) * dx, j = y + (n - 1) * dy;
      if (mask.data && !mask[j][i]) return;
      for (Index k = 0; k < frames_; ++k)
        triple[n * frames_ + k] =
            scale * with_pixels(frames[k], [&](auto pixels) { return double(pixels[j][i]); });
    }
    if (!std::ranges::all_of(triple, [](double value) { return std::abs(value) < 1e6; })) return;
    values_.insert(values_.end(), triple.begin(), triple.end());
    places.push_back({(double(x) + 0.5) / double(cols), (double(y) + 0.5) / double(rows)});
  });
}

double StepSamples::modulation(Index triple, int pixel) const {
  const double* v = values(triple, pixel);
  const double mean = std::reduce(v, v + frames_) / double(frames_);
  return std::transform_reduce(v, v + frames_, 0.0, std::plus(),
                               [=](double value) { return (value - mean) * (value - mean); }) /
         double(frames_);
}

double StepSamples::modulation(Index triple) const { return modulation(triple, 1); }

void StepSamples::second_difference(Index triple, double* out) const {
  for (Index k = 0; k < frames_; ++k)
    out[k] = values(triple, 0)[k] - 2 * values(triple, 1)[k] + values(triple, 2)[k];
}

void StepSamples::keep_strong() {
  // Of the best variance. Unequal steps let it vary severalfold with the phase.
  constexpr double kWeakest = 0.04;
  Vector<double> strengths;
  for (Index n = 0; n < size(); ++n) strengths.push_back(modulation(n));
  const double least = kWeakest * quantile_of(strengths, 0.95);
  Index kept = 0;
  for (Index n = 0; n < size(); ++n) {
    if (!(std::min({modulation(n, 0), modulation(n, 1), modulation(n, 2)}) > least)) continue;
    if (kept < n) std::copy_n(values(n, 0), 3 * frames_, &values_[3 * kept * frames_]);
    places[kept++] = places[n];
  }
  places.resize(kept);
}

StepNoise measure_noise(const StepSamples& samples, const StepModel& model) {
  // The residual holds the least of the scene. Without one, the level has no fringes at least.
  Vector<std::pair<double, double>> found;
  Vector<double> curve(model.count());
  double level_gain = 0;
  for (Index k = 0; k < model.count(); ++k) level_gain += std::pow(model.weights(k)[0], 2);
  const Index freedom = std::max<Index>(model.freedom(), 1);
  for (Index n = 0; n < samples.size(); ++n) {
    samples.second_difference(n, curve.data());
    double variance = std::pow(model.solve(curve.data())[0], 2) / level_gain;
    if (model.freedom() > 0)
      model.take_residual(curve.data()), variance = sum_of_squares(curve) / double(freedom);
    found.emplace_back(model.solve(samples.values(n, 1))[0], variance / 6 / median_share(freedom));
  }
  if (found.empty()) return {};
  std::ranges::sort(found);
  const auto typical = [&](size_t first, size_t count) {
    Vector<double> variances;
    for (size_t n = first; n < first + count; ++n) variances.push_back(found[n].second);
    return std::pair(found[first + count / 2].first, quantile_of(variances, 0.5));
  };
  const size_t part = (found.size() + 4) / 5;
  const auto [low, dark] = typical(0, part);
  const auto [high, bright] = typical(found.size() - part, part);
  if (!(bright > 1.3 * dark && high > low)) return {(dark + bright) / 2};
  return {dark, low, (bright - dark) / (high - low)};
}

StepMisfit measure_misfit(const StepSamples& samples, const StepModel& model,
                          const StepNoise& noise) {
  Vector<double> rest(model.count()), residuals, amplitudes, noises;
  for (Index n = 0; n < samples.size(); ++n) {
    std::copy_n(samples.values(n, 1), model.count(), rest.begin());
    const auto [a, c, s] = model.solve(rest.data());
    model.take_residual(rest.data());
    residuals.push_back(sum_of_squares(rest)), amplitudes.push_back(c * c + s * s),
        noises.push_back(noise.at(a));
  }
  const Index freedom = model.freedom();
  return {freedom > 0 ? quantile_of(residuals, 0.5) / double(freedom) / median_share(freedom) : 0,
          quantile_of(amplitudes, 0.5), quantile_of(noises, 0.5)};
}

}  // namespace unshear::steps
