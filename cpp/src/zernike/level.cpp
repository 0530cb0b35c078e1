#include "unshear/level.hpp"

#include <array>
#include <random>

#include "base/buffer.hpp"
#include "base/geometry.hpp"
#include "base/require.hpp"
#include "base/statistics.hpp"
#include "model/rules.hpp"

namespace unshear {
namespace {

struct Plane {
  Point centre, slope;
  double height = 0;

  double operator()(Point at) const { return height + slope.dot(at - centre); }
};

struct Height {
  Point at;
  double value;
};

// each(add) must call add(at, value) for every point. Points in a line leave it level across that.
template <class Each>
Plane fit_plane(Each each) {
  Plane plane;
  double count = 0;
  each([&](Point at, double value) {
    plane.centre = plane.centre + at, plane.height += value, ++count;
  });
  require(count > 0, "the background has no valid pixel");
  plane.centre = plane.centre * (1 / count), plane.height /= count;
  double xx = 1e-9, xy = 0, yy = 1e-9;
  Point moment;
  each([&](Point at, double value) {
    const Point d = at - plane.centre;
    xx += d.x * d.x, xy += d.x * d.y, yy += d.y * d.y;
    moment = moment + d * (value - plane.height);
  });
  const double ridge = 1e-14 * (xx + yy);
  plane.slope = Affine{{}, {xx + ridge, xy}, {xy, yy + ridge}}.inverse()(moment.x, moment.y);
  return plane;
}

Plane fit_within(const Vector<Height>& heights, const Plane& plane, double tolerance) {
  return fit_plane([&](auto add) {
    for (const auto& [at, value] : heights) {
      if (std::abs(value - plane(at)) <= tolerance) add(at, value);
    }
  });
}

// The background is what one plane fits best on a quarter of the frame (least quantile of squares).
// It then takes in all that lies within its own scatter.
Plane find_background(const Vector<Height>& heights) {
  constexpr double kShare = 0.25, kDeviations = 2.5;
  constexpr int kTrials = 400, kRounds = 30;
  Vector<double> misses(heights.size());
  const auto tolerance_of = [&](const Plane& plane, double share) {
    std::ranges::transform(heights, misses.begin(),
                           [&](const Height& h) { return std::abs(h.value - plane(h.at)); });
    return quantile_of(misses, share);
  };
  Plane best = fit_within(heights, {}, INFINITY);
  double least = tolerance_of(best, kShare);
  std::minstd_rand random;
  for (int trial = 0; trial < kTrials; ++trial) {
    std::array<Height, 3> drawn;
    for (Height& height : drawn) height = heights[random() % heights.size()];
    Plane plane = fit_plane([&](auto add) {
      for (const auto& [at, value] : drawn) add(at, value);
    });
    plane = fit_within(heights, plane, tolerance_of(plane, kShare));
    if (const double found = tolerance_of(plane, kShare); found < least)
      least = found, best = plane;
  }
  for (int round = 0; round < kRounds; ++round) {
    const double tolerance = std::max(least, tolerance_of(best, kShare));
    best = fit_within(heights, best, tolerance);
    const double share =
        double(std::ranges::count_if(misses, [&](double miss) { return miss <= tolerance; })) /
        double(misses.size());
    // Half of normal noise is within 0.675 deviations.
    least = kDeviations * tolerance_of(best, share / 2) / 0.675;
  }
  return best;
}

}  // namespace

template <class T>
void remove_plane(View<const T> wavefront, View<const std::uint8_t> background, bool find,
                  View<T> out) {
  require_array("wavefront", wavefront);
  const Box frame = Extent(wavefront).frame();
  require_optional("background", background, frame);
  require_output("out", out, frame);
  if (out.data != wavefront.data || out.stride != wavefront.stride)
    require_apart("out", out, wavefront);
  require_no_infinity("wavefront", wavefront);
  double peak = 0;
  each_pixel(frame,
             [&](Index x, Index y) { peak = std::max<double>(peak, std::abs(wavefront[y][x])); });
  const double unit = unit_factor(peak);
  const auto each_of = [&](Index count) {
    return [&, count](auto add) {
      each_sample(frame.rows, frame.cols, count, [&](Index x, Index y) {
        if (!std::isnan(wavefront[y][x]) && (!background.data || background[y][x]))
          add(Point{double(x), double(y)}, unit * wavefront[y][x]);
      });
    };
  };
  constexpr Index kHeights = 1500;
  Vector<Height> heights;
  for (Index count = kHeights;
       find && 2 * std::ssize(heights) < kHeights && count < 2 * frame.size() + kHeights;
       count *= 2) {
    heights.clear();
    each_of(count)([&](Point at, double value) { heights.push_back({at, value}); });
  }
  const Plane plane = find ? find_background(heights) : fit_plane(each_of(frame.size()));
  each_pixel(frame, [&](Index x, Index y) {
    out[y][x] = T(wavefront[y][x] - plane({double(x), double(y)}) / unit);
  });
}

template void remove_plane(View<const float>, View<const std::uint8_t>, bool, View<float>);
template void remove_plane(View<const double>, View<const std::uint8_t>, bool, View<double>);

}  // namespace unshear
