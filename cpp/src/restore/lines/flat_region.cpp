#include "restore/lines/flat_region.hpp"

#include "base/flags.hpp"
#include "base/statistics.hpp"

namespace unshear {
namespace {

// A sample is calm if the mean of this many along the line is within the usual scatter of the usual
// value, or within a small share of the largest.
constexpr Index kCalmLength = 7;
constexpr double kOfScatter = 2, kOfSteepest = 0.01;
// The top of an object is calm too. Calm runs that reach the ends of their line count this much
// more, and the background lies within this share of the line's range from their level.
constexpr double kAtAnEnd = 8, kOfRange = 0.15;

}  // namespace

template <class T>
Image<std::uint8_t> find_flat_region(const Edges& map, View<const T> values, View<const T> phi) {
  const auto mean_at = [&](Index x, Index y) -> double {
    double sum = 0, count = 0;
    for (Index i = std::max<Index>(x - kCalmLength / 2, 0);
         i <= std::min(x + kCalmLength / 2, values.cols - 1); ++i) {
      if (map.valid(i, y)) sum += double(values[y][i]) / kCalmLength, count += 1;
    }
    return map.valid(x, y) ? sum * (kCalmLength / count) : NAN;
  };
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
    levels.clear();
    each_run(flat[y], phi.cols, [&](Index begin, Index end) {
      const double weight = begin <= first + kCalmLength || end > last - kCalmLength ? kAtAnEnd : 1;
      for (Index x = begin; x < end; ++x) levels.emplace_back(height(x), weight), total += weight;
    });
    if (levels.empty()) continue;
    std::ranges::sort(levels);
    auto middle = levels.begin();
    for (double below = middle->second; 2 * below < total;) below += (++middle)->second;
    for (Index x = 0; x < phi.cols; ++x)
      any |= flat[y][x] &= std::abs(height(x) - middle->first) <= kOfRange * (high - low);
  }
  return any ? std::move(flat) : Image<std::uint8_t>();
}

template Image<std::uint8_t> find_flat_region(const Edges&, View<const float>, View<const float>);
template Image<std::uint8_t> find_flat_region(const Edges&, View<const double>, View<const double>);

}  // namespace unshear
