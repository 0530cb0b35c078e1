#include "restore/diagnosis.hpp"

#include "base/statistics.hpp"
#include "model/forward.hpp"

namespace unshear {
namespace {

// A map on the whole frame, NaN where it is missing, with its weights if it has any.
template <class T>
struct WholeMap {
  WholeMap(const Samples& samples, View<const T> cropped, const Box& frame)
      : values(frame.rows, frame.cols, Start::unset) {
    samples.expand<T>(cropped, values);
    if (samples.weights.empty()) return;
    weights = Image<float>(frame.rows, frame.cols);
    samples.expand<float>(
        {samples.weights.data(), samples.box.rows, samples.box.cols, samples.box.cols}, weights);
  }

  Image<T> values;
  Image<float> weights;
};

template <class T>
double weighted_rms(const Vector<WholeMap<T>>& maps) {
  return root_mean_square([&](auto add) {
    for (const auto& [values, weights] : maps) {
      for (Index y = 0; y < values.rows; ++y) {
        for (Index x = 0; x < values.cols; ++x) {
          if (!std::isnan(values[y][x])) add(values[y][x], weights.data ? weights[y][x] : 1);
        }
      }
    }
  });
}

// Turns the maps into their residuals.
template <class T>
void subtract_differences(const Settings& settings, View<const T> wavefront,
                          Vector<WholeMap<T>>& maps) {
  Forward<T> forward(wavefront);
  ThreadPool pool(1);
  const Image<T> fitted(wavefront.rows, wavefront.cols, Start::unset);
  for (size_t m = 0; m < maps.size(); ++m) {
    forward.difference({settings.maps[m].shear, settings.centered}, fitted, pool);
    each_pixel({0, 0, fitted.cols, fitted.rows},
               [&](Index x, Index y) { maps[m].values[y][x] -= fitted[y][x]; });
  }
}

}  // namespace

template <class T>
void find_residuals(const Settings& settings, std::span<const Samples> samples,
                    std::span<const View<const T>> cropped, View<const T> wavefront,
                    std::span<const View<T>> residuals, bool explain, const Outliers<T>* outliers,
                    Report& report) {
  const Box frame{0, 0, settings.cols, settings.rows};
  Vector<WholeMap<T>> maps;
  for (size_t m = 0; m < samples.size(); ++m) maps.emplace_back(samples[m], cropped[m], frame);
  const auto set_aside = [&] {
    const Image<std::uint8_t> flags(outliers ? frame.rows : 0, frame.cols);
    for (size_t m = 0; outliers && m < maps.size(); ++m) {
      fill(flags, 0), outliers->mark(m, flags);
      each_pixel(frame,
                 [&](Index x, Index y) { maps[m].values[y][x] += flags[y][x] ? T(NAN) : 0; });
    }
  };
  // One map always fits.
  const double signal = explain && maps.size() > 1 ? weighted_rms(maps) : 0;
  subtract_differences(settings, wavefront, maps);
  for (size_t m = 0; m < residuals.size(); ++m) copy<T>(maps[m].values, residuals[m]);
  set_aside();
  if (std::isnan(report.residual_rms)) report.residual_rms = weighted_rms(maps);
  if (signal > 0) report.residual_share = report.residual_rms / signal;
}

template void find_residuals(const Settings&, std::span<const Samples>,
                             std::span<const View<const float>>, View<const float>,
                             std::span<const View<float>>, bool, const Outliers<float>*, Report&);
template void find_residuals(const Settings&, std::span<const Samples>,
                             std::span<const View<const double>>, View<const double>,
                             std::span<const View<double>>, bool, const Outliers<double>*, Report&);

}  // namespace unshear
