#include "restore/diagnosis.hpp"

#include "base/statistics.hpp"
#include "model/forward.hpp"

namespace unshear {
namespace {

// As a fraction of the maps' rms: a residual that is worth explaining.
constexpr double kNotableResidual = 0.02;
// Another reading of the maps is named if its residual is this much smaller.
constexpr double kMuchBetter = 0.5;

// A map on the whole frame, NaN where it is missing, with its weights if it has any.
template <class T>
struct WholeMap {
  WholeMap(const Samples& samples, View<const T> cropped, const Box& frame, T sign = 1)
      : values(frame.rows, frame.cols, Start::unset) {
    samples.expand<T>(cropped, values);
    if (sign < 0) each_pixel(frame, [&](Index x, Index y) { values[y][x] = -values[y][x]; });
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

// Flipping all maps only flips the wavefront, so of two maps one need be tried.
Vector<Misreading> common_mistakes(int count) {
  Vector<Misreading> found;
  for (int m = count == 2; m < count; ++m) found.push_back({false, true, m});
  for (int m = 0; m + 1 < count; m += 2)
    found.insert(found.end(), {{true, false, m}, {true, true, m}});
  return found;
}

// The rms of the residual once the mistake is undone.
template <class T>
double residual_without(const Misreading& mistake, const Settings& given,
                        std::span<const Samples> samples, std::span<const View<const T>> cropped) {
  const Box frame{0, 0, given.cols, given.rows};
  Settings settings{.rows = given.rows,
                    .cols = given.cols,
                    .centered = given.centered,
                    .smoothness = {2, 0},
                    .separate_rows = given.separate_rows,
                    .threads = given.threads,
                    .reused = false,
                    .find_nan = true};
  Vector<WholeMap<T>> maps;
  Vector<View<const T>> views;
  for (int m = 0; m < std::ssize(samples); ++m) {
    const int source = mistake.swapped && m / 2 == mistake.map / 2 ? m ^ 1 : m;
    const WholeMap<T>& map = maps.emplace_back(samples[source], cropped[source], frame,
                                               mistake.flipped && m == mistake.map ? -1 : 1);
    views.push_back(map.values);
    settings.maps.push_back({given.maps[m].shear, {}, map.weights});
  }
  const Image<T> wavefront(frame.rows, frame.cols, Start::unset);
  try {
    Plan<T>(settings).execute(views, wavefront);
  } catch (const std::invalid_argument&) {
    return INFINITY;  // Read that way, the maps are no problem that can be solved.
  }
  subtract_differences<T>(settings, wavefront, maps);
  return weighted_rms(maps);
}

}  // namespace

template <class T>
void find_residuals(const Settings& settings, std::span<const Samples> samples,
                    std::span<const View<const T>> cropped, View<const T> wavefront,
                    std::span<const View<T>> residuals, bool explain, Report& report) {
  const Box frame{0, 0, settings.cols, settings.rows};
  Vector<WholeMap<T>> maps;
  for (size_t m = 0; m < samples.size(); ++m) maps.emplace_back(samples[m], cropped[m], frame);
  // One map always fits.
  const double signal = explain && maps.size() > 1 ? weighted_rms(maps) : 0;
  subtract_differences(settings, wavefront, maps);
  report.residual_rms = weighted_rms(maps);
  for (size_t m = 0; m < residuals.size(); ++m) copy<T>(maps[m].values, residuals[m]);
  if (signal == 0) return;
  report.residual_share = report.residual_rms / signal;
  if (report.residual_share < kNotableResidual) return;
  maps.clear();
  double best = kMuchBetter * report.residual_rms;
  for (const Misreading& mistake : common_mistakes(int(samples.size()))) {
    const double left = residual_without(mistake, settings, samples, cropped);
    if (!(left < best)) continue;
    best = left;
    const bool either = !mistake.swapped && samples.size() == 2;
    report.misreading = {mistake.swapped, mistake.flipped, either ? -1 : mistake.map,
                         left / signal};
  }
}

template void find_residuals(const Settings&, std::span<const Samples>,
                             std::span<const View<const float>>, View<const float>,
                             std::span<const View<float>>, bool, Report&);
template void find_residuals(const Settings&, std::span<const Samples>,
                             std::span<const View<const double>>, View<const double>,
                             std::span<const View<double>>, bool, Report&);

}  // namespace unshear
