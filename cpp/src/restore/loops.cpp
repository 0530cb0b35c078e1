#include "restore/loops.hpp"

#include "base/statistics.hpp"

namespace unshear {
namespace {

// Around a long loop a mistake outgrows the noise, and a short one fits into any pupil.
constexpr Index kLoops = 60, kLongestSide = 16, kFewestLoops = 12, kMostMaps = 8;
// Loops that miss by less than this share of their samples are closed. Another reading is named if
// it closes them this many times better.
constexpr double kClosed = 0.02, kFarBetter = 3;

// Flipping all maps only flips the wavefront, so of two maps one need be tried.
std::span<const Misreading> readings_of(int count, Misreading* found) {
  size_t size = 1;
  for (int m = count == 2; m < count; ++m) found[size++] = {false, true, m};
  for (int m = 0; m + 1 < count; m += 2)
    found[size++] = {true, false, m}, found[size++] = {true, true, m};
  return {found, size};
}

}  // namespace

template <class T>
Misreading find_misreading(std::span<const Samples> samples, std::span<const View<const T>> maps,
                           double negligible) {
  const int count = int(samples.size());
  if (count < 2 || count > kMostMaps) return {};
  const Box box = samples[0].box;
  Misreading all[2 * kMostMaps + 1];
  double sums[std::size(all)] = {};
  const std::span readings = readings_of(count, all);
  const std::span misses(sums, readings.size());
  double sizes = 0;
  Index loops = 0, number = 0;
  each_sample(box.rows, box.cols, kLoops, [&](Index x, Index y) {
    const int a = int(number % count), b = int((a + 1 + number / count % (count - 1)) % count);
    const Index wanted = kLongestSide >> (number++ / 2 % 3 * 2);
    const Point u = samples[a].ends.shear(), v = samples[b].ends.shear();
    if (std::abs(u.cross(v)) < 0.1 * u.length() * v.length()) return;
    const auto steps = [&](Point shear) {
      return std::clamp<Index>(floor_of(double(std::min(box.rows, box.cols)) / 3 / shear.length()),
                               1, wanted);
    };
    const Index along[] = {steps(u), steps(v)};
    const Point corner = Point{double(box.x + x), double(box.y + y)} -
                         (u * double(along[0]) + v * double(along[1])) * 0.5;
    // The sum of a map's samples on the two sides that `role` would cover, and of their magnitudes.
    const auto sides = [&](int source, int role) {
      const Point step = samples[role].ends.shear(),
                  across = role == a ? v * double(along[1]) : u * double(along[0]);
      double sum = 0, size = 0;
      for (Index n = 0; n < 2 * along[role == b]; ++n) {
        const Point at =
            corner + step * double(n / 2) + across * double(n % 2) - samples[role].ends.tail;
        const Index i = nearest_to(at.x), j = nearest_to(at.y);
        const Samples& map = samples[source];
        const double value = map.valid_at(i, j) ? maps[source][j - map.box.y][i - map.box.x] : NAN;
        sum += (n % 2 ? -value : value) / (2 * kLongestSide),
            size += std::abs(value) / (2 * kLongestSide);
      }
      return std::pair(sum, size);
    };
    const auto partner = [&](int m) { return (m ^ 1) < count ? m ^ 1 : m; };
    const std::pair<double, double> found[2][2] = {{sides(a, a), sides(partner(a), a)},
                                                   {sides(b, b), sides(partner(b), b)}};
    if (!std::isfinite(found[0][0].second + found[0][1].second + found[1][0].second +
                       found[1][1].second))
      return;
    const double weight = 1 / std::sqrt(double(along[0] + along[1])) / kLoops;
    for (size_t r = 0; r < readings.size(); ++r) {
      const auto read = [&, &reading = readings[r]](int role) {
        const double sum = found[role == b][reading.swapped && role / 2 == reading.map / 2].first;
        return reading.flipped && role == reading.map ? -sum : sum;
      };
      misses[r] += weight * std::abs(read(a) - read(b));
    }
    sizes += weight * (found[0][0].second + found[1][0].second), ++loops;
  });
  const auto best = std::ranges::min_element(misses);
  if (loops < kFewestLoops ||
      !(misses[0] >
            std::max(kClosed * sizes, negligible * double(loops) / (2 * kLongestSide * kLoops)) &&
        misses[0] > kFarBetter * *best))
    return {};
  Misreading reading = readings[best - misses.begin()];
  if (!reading.swapped && count == 2) reading.map = -1;
  reading.gain = misses[0] / *best;
  return reading;
}

template Misreading find_misreading(std::span<const Samples>, std::span<const View<const float>>,
                                    double);
template Misreading find_misreading(std::span<const Samples>, std::span<const View<const double>>,
                                    double);

}  // namespace unshear
