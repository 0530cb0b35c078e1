#include "restore/fractional/grid.hpp"

#include "base/buffer.hpp"
#include "restore/tuning.hpp"

namespace unshear {
namespace {

// Shears that differ by less than this many pixels across their direction span no usable grid.
constexpr double kFinest = 0.1;

// A shear well below a pixel would need a needlessly fine grid. The differences over several such
// steps in a row add up to the difference over all of them.
double repeats(Point shear) {
  return std::max(std::floor(tuning::kCoarsestGrid / shear.length()), 1.0);
}

// Gauss's reduction: the two shortest vectors that span the same lattice, 60 to 120 degrees apart.
void reduce(Point& a, Point& b) {
  while (true) {
    Point &longer = a.length() > b.length() ? a : b, &shorter = &longer == &a ? b : a;
    if (shorter.length() < kFinest) {
      throw std::invalid_argument(
          "the shears are so nearly parallel that they span no grid; a 2-D wavefront needs two "
          "directions");
    }
    const double overlap = longer.dot(shorter) / shorter.dot(shorter);
    if (std::abs(overlap) <= 0.51) return;
    longer = longer - shorter * std::round(overlap);
  }
}

Affine choose_axes(std::span<const Samples> maps) {
  const auto stretched = [](const Samples& map) {
    return map.ends.shear() * repeats(map.ends.shear());
  };
  const auto divided = [](Point step) {
    const double parts = std::ceil(step.length() / tuning::kCoarsestGrid);
    return Point{step.x / parts, step.y / parts};
  };
  Point a = stretched(maps[0]);
  Point b = maps.size() == 1 ? Point{-a.y / a.length(), a.x / a.length()} : stretched(maps[1]);
  if (maps.size() == 2) {
    reduce(a, b);
    if (std::abs(a.x) * b.length() < std::abs(b.x) * a.length()) std::swap(a, b);
  }
  return {{}, divided(a) * (a.x < 0 ? -1 : 1), divided(b) * (b.y < 0 ? -1 : 1)};
}

// The sum of `count` samples, one shear apart, by Gauss's three-point rule for equal steps.
// Up to three samples, those are the samples themselves.
Vector<Term> summed(Point shear, double count) {
  if (count == 1) return {{}};
  const double spread = (3 * count * count - 7) / 20,
               side = count * (count * count - 1) / 24 / spread;
  const Point offset = shear * std::sqrt(spread);
  Vector<Term> terms{{offset, side}, {offset * -1, side}};
  if (count > 2) terms.push_back({{}, count - 2 * side});
  return terms;
}

// Interpolation spreads a sample's error, so its neighbours cannot weigh much more than it does.
Vector<float> spread_weights(const Samples& map) {
  // The inverse squares of the largest tap at each distance from the nearest pixel.
  constexpr float kAllowance[] = {1, 3, 70, 1700, 170000};
  Vector<float> weights = map.weights;
  const Index cols = map.box.cols, rows = map.box.rows;
  for (const bool along_x : {true, false}) {
    const Vector<float> before = weights;
    for (Index n = 0; n < std::ssize(weights); ++n) {
      for (Index d = -4; d <= 4; ++d) {
        const Index x = n % cols + (along_x ? d : 0), y = n / cols + (along_x ? 0 : d);
        if (!Box{0, 0, cols, rows}.contains(x, y) || !map.valid(x, y)) continue;
        weights[n] = std::min(weights[n], before[y * cols + x] * kAllowance[std::abs(d)]);
      }
    }
  }
  return weights;
}

// `place` leads from the grid to the box of the given samples. Each takes after its nearest one.
// If `rectangle` is not empty, the samples fill that frame.
Samples nearest_samples(const Samples& given, const Affine& place, Shear step,
                        const Box& rectangle) {
  const Box source{0, 0, given.box.cols, given.box.rows};
  Box box = place.preimage(source, 0.5);
  if (rectangle.size() > 0) {
    // Those that leave the frame must still have one end in it.
    const Box inner = Ends(step, false).inner(rectangle);
    const Index dx = Index(std::abs(step.x)), dy = Index(std::abs(step.y));
    box = box.bounding(inner).intersection(
        {inner.x - dx, inner.y - dy, inner.cols + 2 * dx, inner.rows + 2 * dy});
  }
  Image<std::uint8_t> mask(box.rows, box.cols);
  const Vector<float> spread = spread_weights(given);
  Image<float> weights = spread.empty() ? Image<float>() : Image<float>(box.rows, box.cols);
  for (Index j = 0; j < box.rows; ++j) {
    for (Index i = 0; i < box.cols; ++i) {
      const Point at = place(double(box.x + i), double(box.y + j));
      Index x = nearest_to(at.x), y = nearest_to(at.y);
      if (rectangle.size() > 0) {
        x = std::clamp<Index>(x, 0, source.cols - 1);
        y = std::clamp<Index>(y, 0, source.rows - 1);
      }
      mask[j][i] = source.contains(x, y) && given.valid(x, y);
      if (mask[j][i] && weights.data) weights[j][i] = spread[y * source.cols + x];
    }
  }
  Samples samples = find_samples({step, mask, weights}, false, {0, 0, box.cols, box.rows});
  if (samples.box.size() == 0)
    throw std::invalid_argument("a map has too few valid samples to interpolate");
  samples.box.x += box.x;
  samples.box.y += box.y;
  return samples;
}

}  // namespace

Grid choose_grid(std::span<const Samples> maps, const Box& frame) {
  const Affine axes = choose_axes(maps);
  // Maps that fill the frame along its axes stay a rectangle, if need be by a pixel of
  // extrapolation. Otherwise the grid takes in some of the pixels outside, which interpolation can
  // then lean on.
  const bool rectangle = axes.separable() && std::ranges::all_of(maps, [&](const Samples& map) {
                           return map.fills(frame) && map.ends.shear().x * map.ends.shear().y == 0;
                         });
  Box covered = axes.preimage(frame, rectangle ? 0.499 : 4);
  if (frame.rows == 1 && axes.separable()) covered = {covered.x, 0, covered.cols, 1};
  Grid grid{{axes(double(covered.x), double(covered.y)), axes.u, axes.v},
            {0, 0, covered.cols, covered.rows},
            {}};

  for (const Samples& given : maps) {
    const Point shear = given.ends.shear();
    const double count = repeats(shear);
    const Point exact = axes.inverse()(shear.x * count, shear.y * count);
    const Shear step{std::round(exact.x), std::round(exact.y)};
    const Affine middle = grid.to_frame.moved(shear * ((count - 1) / 2) - given.ends.tail -
                                              Point{double(given.box.x), double(given.box.y)});
    Samples samples = nearest_samples(given, middle, step, rectangle ? grid.frame : Box{});
    const Affine place{middle(double(samples.box.x), double(samples.box.y)), axes.u, axes.v};
    grid.maps.push_back({std::move(samples), place, summed(shear, count)});
  }
  return grid;
}

}  // namespace unshear
