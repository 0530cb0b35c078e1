#include "restore/lines/one_direction.hpp"

#include "base/constants.hpp"
#include "base/statistics.hpp"
#include "restore/lines/flat_region.hpp"

namespace unshear {
namespace {

// The median of the square of a normal variable.
constexpr double kMedianSquare = 0.455;

// The noise's density at low frequencies along the shear, where a wavefront's differences vanish,
// and at high ones across it, from the fourth difference of lines that are `apart`.
template <class T>
double density_between_lines(const Edges& map, View<const T> values, Index apart, double unit) {
  constexpr double kTaps[] = {1, -4, 6, -4, 1};
  constexpr Index kWindows = 300;
  const Index length = std::min(values.cols, std::max<Index>(16 * map.dx, 32));
  if (values.rows <= 4 * apart) return NAN;
  Vector<double> window(length + map.dx), sums, singles;
  for (Index n = 0; n < length; ++n)
    window[n] = std::pow(std::sin(kTwoPi / 2 * (double(n) + 0.5) / double(length)), 2);
  // What the sum keeps of a rough wavefront, whose differences cancel along it.
  double kept = 0, whole = 0, missing = 0;
  for (Index n = 0; n < length + map.dx; ++n)
    kept += std::pow(window[n] - (n < map.dx ? 0 : window[n - map.dx]), 2) / 2,
        whole += window[n] * window[n];
  each_sample(values.rows - 4 * apart, values.cols - length + 1, kWindows,
              [&](Index left, Index top) {
                double sum = 0, variance = 0, used = 0, single = NAN;
                for (Index x = left; x < left + length; ++x) {
                  double difference = 0, spread = 0;
                  for (Index k = 0, y = top; k < 5; ++k, y += apart) {
                    difference += map.valid(x, y) ? kTaps[k] * values[y][x] * unit : NAN;
                    spread += kTaps[k] * kTaps[k] / map.weight(x, y);
                  }
                  if (std::isnan(difference)) continue;
                  const double tap = window[x - left];
                  sum += tap * difference, variance += tap * tap * spread, used += tap * tap;
                  if (2 * (x - left) <= length) single = difference * difference / spread;
                }
                if (used < 0.9 * whole || std::isnan(single)) return;
                sums.push_back(sum * sum / variance), singles.push_back(single),
                    missing += 1 - used / whole;
              });
  if (sums.size() < 20) return NAN;
  const double leak = 3 * (kept / whole + missing / double(sums.size()));
  if (leak > 0.5) return NAN;
  return std::max(quantile_of(sums, 0.5) - leak * quantile_of(singles, 0.5), 0.0) / (1 - leak) /
         kMedianSquare;
}

template <class T>
double unit_of(const Edges& map, View<const T> values) {
  return unit_factor(quantile(values.rows, values.cols, 0.999, [&](Index x, Index y) {
    return map.valid(x, y) ? std::abs(values[y][x]) : NAN;
  }));
}

}  // namespace

template <class T>
OneDirection<T>::OneDirection(const Edges& map, const Settings& settings)
    : map_(map), find_flat_(settings.find_flat) {
  if (settings.flat.data)
    copy(settings.flat, flat_ = Image<std::uint8_t>(settings.rows, settings.cols));
  if (!map.weights.empty())
    mended_ = Image<T>(map.box.rows, map.box.cols),
    pivots_ = Image<double>(map.box.rows, map.box.cols);
}

// A wavefront grows toward the coarser scales, and noise levels off.
template <class T>
double OneDirection<T>::measure_noise(View<const T> values) const {
  constexpr double kLevel = 2.5;
  const double unit = unit_of(map_, values);
  double finer = density_between_lines(map_, values, 1, unit);
  for (Index apart = 2; apart <= 8 && finer > 0; apart *= 2) {
    const double coarser = density_between_lines(map_, values, apart, unit);
    if (coarser < kLevel * finer)
      return std::sqrt(apart == 2 && coarser < 1.5 * finer ? (finer + coarser) / 2 : coarser) /
             unit;
    finer = coarser;
  }
  return 0;
}

// It minimises the sum of w (g - f)^2 + stiffness (g - g of the next line)^2, column by column.
template <class T>
View<const T> OneDirection<T>::lean_on_neighbours(View<const T> values, double sigma) {
  if (map_.weights.empty()) return values;
  double change = 0, scatter = 0, strong = 0, weak = 0;
  const double unit = 1 / std::max<double>(sigma, root_mean_square([&](auto add) {
                                             each_pixel(map_.box, [&](Index x, Index y) {
                                               add(map_.valid(x, y) ? values[y][x] : 0, 1);
                                             });
                                           }));
  each_pixel({0, 0, values.cols, values.rows - 1}, [&](Index x, Index y) {
    if (!map_.valid(x, y) || !map_.valid(x, y + 1)) return;
    const double step = std::pow((double(values[y + 1][x]) - values[y][x]) * unit, 2),
                 weight = 1 / (1 / map_.weight(x, y) + 1 / map_.weight(x, y + 1));
    change += weight * step, strong += weight;
    if (weight < kLeastWeight) scatter += weight * step, weak += 1;
  });
  const double variance = std::max(std::pow(sigma * unit, 2), weak > 0 ? scatter / weak : 0),
               stiffness = std::min(variance * strong / change, kLeastWeight);
  if (!(stiffness > 0)) return values;
  const auto tie = [&](Index x, Index y) {
    return y >= 0 && y + 1 < values.rows && map_.valid(x, y) && map_.valid(x, y + 1) ? stiffness
                                                                                     : 0;
  };
  each_pixel(map_.box, [&](Index x, Index y) {
    if (!map_.valid(x, y)) return;
    const double above = tie(x, y - 1), weight = map_.weight(x, y);
    pivots_[y][x] =
        1 / (weight + tie(x, y) + (above > 0 ? above * (1 - above * pivots_[y - 1][x]) : 0));
    mended_[y][x] =
        T((weight * values[y][x] + (above > 0 ? above * mended_[y - 1][x] : 0)) * pivots_[y][x]);
  });
  for (Index y = values.rows - 2; y >= 0; --y) {
    for (Index x = 0; x < values.cols; ++x) {
      if (tie(x, y) > 0) mended_[y][x] += T(stiffness * pivots_[y][x] * mended_[y + 1][x]);
    }
  }
  return mended_;
}

template <class T>
double OneDirection<T>::choose_pistons(View<const T> values, bool noisy, View<T> phi) {
  if (find_flat_) flat_ = find_flat_region<T>(map_, values, phi), pistons_.reset();
  if (!pistons_) pistons_.emplace(View<const T>(phi), map_, flat_);
  pistons_->apply(phi);
  return noisy && flat_.data ? remove_drift<T>(flat_, phi) : 1;
}

template class OneDirection<float>;
template class OneDirection<double>;

}  // namespace unshear
