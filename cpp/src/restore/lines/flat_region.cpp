#include "restore/lines/flat_region.hpp"

#include <ranges>
#include <utility>

#include "base/flags.hpp"
#include "base/statistics.hpp"

namespace unshear {
namespace {

// A sample is calm if the mean of this many a side is within the usual scatter of the usual
// value, or within a small share of the largest.
constexpr Index kCalmLength = 9;
constexpr double kOfScatter = 3, kOfSteepest = 0.01;
// The top of an object is calm too. Calm runs that reach the ends of their line count this much
// more, and the background lies within this share of the line's range from their level.
constexpr double kAtAnEnd = 8, kOfRange = 0.15;
// Ends that differ by this share of the range are no drift.
constexpr double kStepShare = 0.85;

}  // namespace

template <class T>
Image<std::uint8_t> find_flat_region(const Edges& map, View<const T> values, View<const T> phi) {
  // Sums down the columns, and then along the rows. A map near the largest value must not overflow.
  const Box box{0, 0, values.cols, values.rows};
  Image<double> sums(box.rows, box.cols), means(box.rows, box.cols);
  Image<float> counts(box.rows, box.cols);
  const auto near = [](Index n, Index count) {
    return std::views::iota(std::max<Index>(n - kCalmLength / 2, 0),
                            std::min(n + kCalmLength / 2 + 1, count));
  };
  constexpr double kArea = kCalmLength * kCalmLength;
  each_pixel(box, [&](Index x, Index y) {
    for (const Index j : near(y, box.rows)) {
      if (map.valid(x, j)) sums[y][x] += values[j][x] / kArea, counts[y][x] += 1;
    }
  });
  each_pixel(box, [&](Index x, Index y) {
    double sum = 0, count = 0;
    for (const Index i : near(x, box.cols)) sum += sums[y][i], count += counts[y][i];
    means[y][x] = map.valid(x, y) ? sum * (kArea / count) : NAN;
  });
  const auto mean_at = [&](Index x, Index y) { return means[y][x]; };
  const double usual = quantile(values.rows, values.cols, 0.5, mean_at),
               slope = usual * map.sign / double(map.dx);
  const auto deviation = [&](double share) {
    return quantile(values.rows, values.cols, share,
                    [&](Index x, Index y) { return std::abs(mean_at(x, y) - usual); });
  };
  // A quarter of normal noise is within 0.32 deviations.
  const double limit =
      std::max(kOfScatter * deviation(0.25) / 0.32, kOfSteepest * deviation(0.995));

  Image<std::uint8_t> flat(phi.rows, phi.cols);
  Vector<std::pair<double, double>> levels;
  bool any = false;
  for (Index y = 0; y < phi.rows; ++y) {
    const auto height = [&](Index x) { return phi[y][x] - slope * double(x); };
    Index first = phi.cols, last = -1;
    double low = INFINITY, high = -INFINITY, total = 0;
    for (Index x = 0, j = y - map.tails.y; x < phi.cols; ++x) {
      if (std::isnan(phi[y][x])) continue;
      first = std::min(first, x), last = x, low = std::min(low, height(x)),
      high = std::max(high, height(x));
      for (const Index i : {x - map.tails.x, x - map.dx - map.tails.x})
        flat[y][x] |= Box{0, 0, values.cols, values.rows}.contains(i, j) &&
                      std::abs(mean_at(i, j) - usual) <= limit;
    }
    // The background runs straight between the calm runs at the two ends, unless those differ as
    // the two sides of a step would. Otherwise it lies at the level of most.
    levels.clear();
    Index inner[2] = {-1, -1};
    each_run(flat[y], phi.cols, [&](Index begin, Index end) {
      const bool ends[] = {begin <= first + kCalmLength, end > last - kCalmLength};
      if (ends[0]) inner[0] = end - 1;
      if (ends[1] && inner[1] < 0) inner[1] = begin;
      const double weight = ends[0] || ends[1] ? kAtAnEnd : 1;
      for (Index x = begin; x < end; ++x) levels.emplace_back(height(x), weight), total += weight;
    });
    if (levels.empty()) continue;
    std::ranges::sort(levels);
    auto middle = levels.begin();
    for (double below = middle->second; 2 * below < total;) below += (++middle)->second;
    const bool spans = inner[0] >= 0 && inner[1] >= 0 &&
                       std::abs(height(inner[1]) - height(inner[0])) < kStepShare * (high - low);
    for (Index x = 0; x < phi.cols; ++x) {
      const bool outer = spans && (x <= inner[0] || x >= inner[1]);
      const double level = spans && !outer
                               ? std::lerp(height(inner[0]), height(inner[1]),
                                           double(x - inner[0]) / double(inner[1] - inner[0]))
                               : middle->first;
      any |= flat[y][x] &= outer || std::abs(height(x) - level) <= kOfRange * (high - low);
    }
  }
  return any ? std::move(flat) : Image<std::uint8_t>();
}

template <class T>
double remove_drift(View<const std::uint8_t> flat, View<T> phi) {
  double before_removal = 0, after = 0;
  for (Index y = 0; y < phi.rows; ++y) {
    T* row = phi[y];
    Index last = -1;
    T before = 0;
    for (Index x = 0; x <= phi.cols; ++x) {
      if (x < phi.cols && (!flat[y][x] || std::isnan(row[x]))) continue;
      const T here = x < phi.cols ? std::exchange(row[x], 0) : before;
      for (Index i = last + 1; i < x; ++i)
        row[i] -= last < 0 ? here : std::lerp(before, here, T(i - last) / T(x - last));
      // A random walk gathers variance with the square of its length, and three times as much if
      // only one end is held.
      const double length = double(
          std::count_if(row + last + 1, row + x, [](T value) { return !std::isnan(value); }));
      after += length * length * ((last < 0) != (x == phi.cols) ? 3 : 1);
      last = x, before = here;
    }
    before_removal +=
        std::pow(std::count_if(row, row + phi.cols, [](T value) { return !std::isnan(value); }), 2);
  }
  return before_removal > 0 ? std::min(after / before_removal, 1.0) : 1;
}

template double remove_drift(View<const std::uint8_t>, View<float>);
template double remove_drift(View<const std::uint8_t>, View<double>);
template Image<std::uint8_t> find_flat_region(const Edges&, View<const float>, View<const float>);
template Image<std::uint8_t> find_flat_region(const Edges&, View<const double>, View<const double>);

}  // namespace unshear
