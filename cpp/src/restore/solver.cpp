#include "restore/solver.hpp"

#include "platform/denormals.hpp"

namespace unshear {
namespace {

// The rounding errors of data above the first, with the smallest weights, are still normal numbers.
// The second lifts everything from there down to the last denormal into that range.
template <class T>
constexpr T kTiny = sizeof(T) == 4 ? 1e-22 : 1e-250;
template <class T>
constexpr T kLift = sizeof(T) == 4 ? 0x1p96 : 0x1p900;

// It starts in the middle, where the first sample nearly always settles it.
template <class T>
bool is_tiny(std::span<const Samples> samples, std::span<const View<const T>> maps) {
  bool any = false;
  for (size_t m = 0; m < maps.size(); ++m) {
    const View<const T> map = maps[m];
    for (Index j = 0; j < map.rows; ++j) {
      const Index y = (map.rows / 2 + j) % map.rows;
      for (Index x = 0; x < map.cols; ++x) {
        if (map[y][x] == 0 || !samples[m].valid(x, y)) continue;
        if (!(std::abs(map[y][x]) < kTiny<T>)) return false;
        any = true;
      }
    }
  }
  return any;
}

}  // namespace

template <class T>
Report solve_at_any_scale(Solver<T>& solver, std::span<const Samples> samples,
                          std::span<const View<const T>> maps, View<T> out, Estimate estimate) {
  const auto solve = [&](std::span<const View<const T>> scaled) {
    const FlushDenormals flush;
    return solver.solve(scaled, out, estimate);
  };
  if (!is_tiny(samples, maps)) return solve(maps);
  Vector<Image<T>> copies;
  Vector<View<const T>> views;
  for (size_t m = 0; m < maps.size(); ++m) {
    const View<T> copy = copies.emplace_back(maps[m].rows, maps[m].cols);
    each_pixel(samples[m].box, [&](Index x, Index y) { copy[y][x] = maps[m][y][x] * kLift<T>; });
    views.push_back(copy);
  }
  Report report = solve(views);
  each_pixel({0, 0, out.cols, out.rows}, [&](Index x, Index y) { out[y][x] /= kLift<T>; });
  for (double* size : {&report.rms, &report.harmonic_error, &report.error_rms, &report.residual_rms,
                       &report.noise, &report.noise_error, &report.unfiltered_noise_error})
    *size /= kLift<T>;
  return report;
}

template Report solve_at_any_scale(Solver<float>&, std::span<const Samples>,
                                   std::span<const View<const float>>, View<float>, Estimate);
template Report solve_at_any_scale(Solver<double>&, std::span<const Samples>,
                                   std::span<const View<const double>>, View<double>, Estimate);

}  // namespace unshear
