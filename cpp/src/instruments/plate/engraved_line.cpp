// Finds the line by the Radon transform of what the fringes' model leaves, and then fits it.
#include "base/constants.hpp"
#include "instruments/plate/shear_marks.hpp"
#include "linalg/cholesky.hpp"

namespace unshear::plate {
namespace {

// A node, from the middle of the grid, and how much darker it is than the model.
struct Shade {
  Point at;
  double depth;
};

struct Line {
  double angle = 0, offset = 0, strength = 0;

  Point along() const { return {std::cos(angle), std::sin(angle)}; }
};

// The line at this angle that stands out most from those a few nodes beside it.
Line darkest_line(const Vector<Shade>& shades, double angle, Index reach) {
  Line best{angle};
  Vector<double> sums(2 * reach + 1);
  const Point along = best.along();
  for (const auto& [at, depth] : shades) sums[reach + nearest_to(along.cross(at))] += depth;
  for (Index n = 4; n + 4 <= 2 * reach; ++n) {
    const auto near = [&](Index m) { return sums[m - 1] / 2 + sums[m] + sums[m + 1] / 2; };
    const double strength = near(n) - std::max(near(n - 3), near(n + 3));
    if (strength > best.strength) best = {angle, double(n - reach), strength};
  }
  return best;
}

}  // namespace

std::optional<EngravedLine> find_engraved_line(const fit::FringeFit& fringes) {
  constexpr int kAngles = 180;
  // A line is this many times as strong as any that crosses it.
  constexpr double kDistinct = 2;
  const Box& grid = fringes.inside.grid;
  const Point middle = Point{double(grid.cols), double(grid.rows)} * 0.5;
  Vector<Shade> shades;
  each_pixel(grid, [&](Index x, Index y) {
    const float depth = std::clamp(-fringes.residual(x, y), -1.0F, 1.0F);
    if (fringes.inside(x, y) > 0) shades.push_back({Point{double(x), double(y)} - middle, depth});
  });
  Vector<Line> lines;
  for (int n = 0; n < kAngles; ++n)
    lines.push_back(darkest_line(shades, kTwoPi / 2 * n / kAngles, Index(middle.length()) + 6));
  Line best = std::ranges::max(lines, {}, &Line::strength);
  for (const Line& line : lines) {
    if (std::abs(std::sin(line.angle - best.angle)) > 0.3 &&
        kDistinct * line.strength >= best.strength)
      return {};
  }
  double error = 0;
  for (int round = 0; round < 4; ++round) {
    linalg::NormalEquations equations(2);
    const Point along = best.along();
    for (const auto& [at, depth] : shades) {
      const double miss = along.cross(at) - best.offset, terms[] = {1, along.dot(at)};
      if (depth > 0 && std::abs(miss) < 3)
        equations.add(terms, miss, depth * depth * (1 - miss * miss / 9));
    }
    const Vector<double> step = equations.solve();
    best.offset += step[0], best.angle += step[1];
    // Each end is placed to about a fifth of a node.
    error = 0.1 * std::sqrt(equations.variance(1) * equations.matrix(0, 0));
  }
  return EngravedLine{best.along(), error};
}

}  // namespace unshear::plate
