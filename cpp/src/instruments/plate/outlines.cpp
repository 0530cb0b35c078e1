// Fits two equal circles, or ellipses, to the outer edge of the light.
#include <array>

#include "base/constants.hpp"
#include "base/statistics.hpp"
#include "instruments/plate/shear_marks.hpp"
#include "linalg/cholesky.hpp"

namespace unshear::plate {
namespace {

constexpr int kRays = 120;

// The centre, half the shear, the radius, and the two components of the ellipticity.
using Shape = std::array<double, 7>;
constexpr Index kRound = 5, kElliptic = 7;

// How far a point lies outside the nearer beam, and the derivatives by the shape.
double distance(const Shape& s, Point p, Shape& slopes) {
  const Point half{s[2], s[3]}, from_middle = p - Point{s[0], s[1]};
  const double side = from_middle.dot(half) < 0 ? -1 : 1;
  const Point d = from_middle - half * side;
  const double length = std::sqrt(d.dot(d)) + 1e-9, x = d.x / length, y = d.y / length;
  slopes = {x, y, side * x, side * y, 1, length * (x * x - y * y), length * 2 * x * y};
  return length - s[4] - s[5] * slopes[5] - s[6] * slopes[6];
}

struct ShapeFit {
  Shape shape{}, errors{};
  // Of the points that count, and how many they are.
  double scatter = 0, count = 0;
};

ShapeFit fit_shape(const Vector<Point>& points, const Shape& start, Index terms) {
  constexpr int kRounds = 8;
  ShapeFit found{start};
  Vector<double> misses(points.size());
  Shape slopes;
  for (int round = 0; round < kRounds; ++round) {
    std::ranges::transform(points, misses.begin(),
                           [&](Point p) { return std::abs(distance(found.shape, p, slopes)); });
    const double scale = 6 * quantile_of(misses, 0.5) + 5e-4 * std::abs(start[4]);
    linalg::NormalEquations equations(terms);
    double squares = found.count = 0;
    for (const Point p : points) {
      const double miss = distance(found.shape, p, slopes),
                   weight = std::pow(std::max(1 - miss * miss / (scale * scale), 0.0), 2);
      equations.add(slopes.data(), miss, weight);
      squares += weight * miss * miss, found.count += weight;
    }
    for (Index k = 0; k < terms; ++k) equations.matrix(k, k) += 1e-6;
    const Vector<double> step = equations.solve();
    for (Index k = 0; k < terms; ++k) found.shape[k] += step[k];
    found.scatter = std::sqrt(squares / (found.count + 1e-9));
    // Neighbouring points err alike, which doubles the errors.
    for (Index k = 0; k < terms && round + 1 == kRounds; ++k)
      found.errors[k] = 2 * found.scatter * std::sqrt(equations.variance(k));
  }
  return found;
}

// The centre and the radius of a disc with the moments of the frame's bright part.
std::pair<Point, double> find_light(const fit::Pyramid& pyramid) {
  const Box box = pyramid.shape(pyramid.top());
  const Image<float> cells = pyramid.crop(pyramid.top(), box);
  const auto level = [&](double share) {
    return quantile(box.rows, box.cols, share, [&](Index x, Index y) { return cells[y][x]; });
  };
  const double least = std::lerp(level(0.3), level(0.99), 0.4);
  Point sum;
  double count = 1e-9, squares = 0;
  each_pixel(box, [&](Index x, Index y) {
    const Point p{double(x), double(y)};
    if (cells[y][x] > least) sum = sum + p, squares += p.dot(p), count += 1;
  });
  const Point mean = sum * (1 / count);
  const Affine to_frame = fit::Pyramid::to_frame(pyramid.top(), box);
  return {to_frame(mean.x, mean.y),
          to_frame.u.x * std::sqrt(std::max(2 * (squares / count - mean.dot(mean)), 4.0))};
}

// Where the light along a ray falls by the largest factor, to stay down for `reach` samples or
// more; a dark fringe does not. Zero if it has no such edge. `soft` counts the edges that are a
// slope.
double find_edge(const Vector<float>& light, Index reach, size_t& soft) {
  constexpr Index kHalf = 3;
  // The pyramid's values run from 0 to about 1.
  constexpr float kDim = 0.02F, kLeastFall = 0.1F;
  const Index first = std::max(reach / 3, kHalf + 1), end = std::ssize(light) - kHalf - 1;
  float dark = INFINITY;
  for (Index n = first; n < std::ssize(light); ++n) dark = std::min(dark, light[n]);
  Index best = 0;
  float most = kLeastFall, beyond = dark;
  for (Index n = end - 1; n >= first; --n) {
    beyond = std::max(dark + (beyond - dark) * (1 - 0.5F / float(reach)), light[n + kHalf]);
    const float share = (light[n - kHalf] - beyond) / (light[n - kHalf] + beyond - 2 * dark + kDim);
    if (share > most && light[n - kHalf] > beyond + kDim / 8) most = share, best = n;
  }
  if (!best) return 0;
  // The factor peaks outside the edge, and the difference on it.
  const auto fall = [&](Index n) { return double(light[n - kHalf] - light[n + kHalf]); };
  while (best > kHalf + 1 && fall(best - 1) > fall(best)) --best;
  while (best + 1 < end && fall(best + 1) > fall(best)) ++best;
  // A sharp edge has a flat peak, so its place is the centroid.
  double sum = 0, total = 0;
  for (Index n = std::max(best - 2 * kHalf, kHalf); n <= std::min(best + 2 * kHalf, end); ++n) {
    const double weight = fall(n) - 0.6 * fall(best);
    if (weight > 0) sum += weight * double(n), total += weight;
  }
  soft += total > 0.8 * kHalf * fall(best);
  return total > 0 ? sum / total : 0;
}

// Along rays from the centre, which are sampled at half the spacing of a level's cells.
Vector<Point> find_edges(const fit::Pyramid& pyramid, Point centre, double radius, size_t& soft) {
  const int level = std::clamp(std::ilogb(radius / 32), 0, pyramid.top());
  const double step = std::ldexp(0.5, level);
  const Index reach = Index(radius / step) + 1, count = 4 * reach + 8, half = count / 2 + 2;
  const Box box = pyramid.shape(level).intersection({(Index(centre.x) >> level) - half,
                                                     (Index(centre.y) >> level) - half,
                                                     2 * half + 1, 2 * half + 1});
  const Image<float> cells = pyramid.crop(level, box);
  const Point first = fit::Pyramid::to_frame(level, box).inverse()(centre.x, centre.y);
  Vector<Point> edges;
  Vector<float> light;
  for (int ray = 0; ray < kRays; ++ray) {
    const Point along{std::cos(kTwoPi * ray / kRays), std::sin(kTwoPi * ray / kRays)};
    light.clear();
    for (Index n = 0; n < count; ++n) {
      const Point c = first + along * (double(n) / 2);
      const Index x = floor_of(c.x), y = floor_of(c.y);
      if (x < 0 || y < 0 || x + 1 >= box.cols || y + 1 >= box.rows) break;
      const auto across = [&](const float* row) {
        return row[x] + (c.x - double(x)) * (row[x + 1] - row[x]);
      };
      const double upper = across(cells[y]);
      light.push_back(float(upper + (c.y - double(y)) * (across(cells[y + 1]) - upper)));
    }
    if (const double at = find_edge(light, reach, soft); at > 0)
      edges.push_back(centre + along * (step * at));
  }
  return edges;
}

// The best of the fits that start from several directions.
ShapeFit search_shape(const Vector<Point>& points, Point centre, double length) {
  constexpr int kDirections = 6;
  ShapeFit best{.scatter = INFINITY};
  Vector<double> distances(points.size());
  for (int n = 0; n < kDirections; ++n) {
    const double angle = kTwoPi / 2 * n / kDirections;
    Shape start{centre.x, centre.y, length / 2 * std::cos(angle), length / 2 * std::sin(angle)},
        slopes;
    std::ranges::transform(points, distances.begin(),
                           [&](Point p) { return distance(start, p, slopes); });
    start[4] = quantile_of(distances, 0.5);
    if (const ShapeFit found = fit_shape(points, start, kRound); found.scatter < best.scatter)
      best = found;
  }
  return fit_shape(points, best.shape, kRound);
}

}  // namespace

fit::Bounds Outlines::overlap() const {
  const double reach = radius * (1 + ellipticity.length()) + 1, width = reach - shear.length() / 2,
               height = std::sqrt(reach * reach - shear.dot(shear) / 4);
  const Point along = shear * (1 / shear.length());
  const Point half{std::hypot(width * along.x, height * along.y),
                   std::hypot(width * along.y, height * along.x)};
  return {[*this](Point p) {
            // The farther beam's edge is the overlap's.
            const Point from_middle = p - centre,
                        d = from_middle + shear * (from_middle.dot(shear) < 0 ? -0.5 : 0.5);
            const double length = std::sqrt(d.dot(d)) + 1e-9;
            return radius - length +
                   ellipticity.dot({d.x * d.x - d.y * d.y, 2 * d.x * d.y}) / length;
          },
          {floor_of(centre.x - half.x), floor_of(centre.y - half.y), Index(2 * half.x) + 2,
           Index(2 * half.y) + 2}};
}

std::optional<Outlines> find_outlines(const fit::Pyramid& pyramid, double expected) {
  const auto [middle, size] = find_light(pyramid);
  size_t soft = 0;
  const Vector<Point> points = find_edges(pyramid, middle, size, soft);
  if (points.size() < kRays / 3) return {};

  ShapeFit found =
      search_shape(points, middle, expected > 0 ? std::min(expected, 2 * size) : size / 2);
  // Where a crescent is thin, its inner edge draws the outer one inward.
  Vector<Point> clear;
  const Point half{found.shape[2], found.shape[3]};
  for (const Point p : points) {
    const Point d = p - Point{found.shape[0], found.shape[1]};
    if (2 * std::abs(d.dot(half)) >
        std::min(0.08 * found.shape[4], 0.7 * half.length()) * d.length())
      clear.push_back(p);
  }
  if (clear.size() < kRays / 3) return {};
  found = fit_shape(clear, found.shape, kRound);
  const ShapeFit elliptic = fit_shape(clear, found.shape, kElliptic);
  if (elliptic.scatter < 0.7 * found.scatter &&
      std::hypot(elliptic.shape[5], elliptic.shape[6]) > 3e-3)
    found = elliptic;
  const Shape& s = found.shape;
  const Point shear{2 * s[2], 2 * s[3]};
  const double length = shear.length(), radius = s[4];
  if (!(found.count > kRays / 4 && found.scatter < 0.015 * radius && length > 0.02 * radius &&
        length < 1.8 * radius && (Point{s[0], s[1]} - middle).length() < 0.5 * radius &&
        std::hypot(s[5], s[6]) < 0.2))
    return {};
  const double error = std::sqrt(2.0) * std::hypot(found.errors[2], found.errors[3]);
  // A ragged edge, or a contour of two Gaussians, shows the direction better than the length.
  const double length_error = std::max({error, 2.5 * found.scatter, 0.012 * radius + 1,
                                        3 * soft > points.size() ? 0.15 * length : 0});
  return Outlines{{s[0], s[1]}, shear, radius, error / length, length_error, {s[5], s[6]}};
}

}  // namespace unshear::plate
