#include "model/rules.hpp"

#include "unshear/limits.hpp"
#include "unshear/model.hpp"

namespace unshear {
namespace {

// In pixels.
constexpr double kShortestShear = 1e-6;

}  // namespace

void require_shear(Shear shear) {
  require(std::isfinite(shear.x) && std::isfinite(shear.y), "shear must be finite, not (%g, %g)",
          shear.x, shear.y);
  require(
      std::max(std::abs(shear.x), std::abs(shear.y)) >= kShortestShear,
      "shear is (%g, %g), but a shear of zero, or below %g, measures nothing; give it in pixels",
      shear.x, shear.y, kShortestShear);
}

void require_shear(Shear shear, const Box& frame) {
  require_shear(shear);
  for (const auto& [component, length] : {std::pair(shear.x, frame.cols), {shear.y, frame.rows}}) {
    require(std::abs(component) <= double(length - 1),
            "shear %g is as long as the line of %td pixels that it runs along; it must be shorter, "
            "and is given in pixels",
            component, length);
  }
}

void require_directions(std::span<const Shear> shears) {
  const auto crosses = [a = Point{shears[0].x, shears[0].y}](Shear b) {
    return std::abs(a.cross({b.x, b.y})) > 1e-9 * std::abs(a.dot({b.x, b.y}));
  };
  require(shears.size() == 1 || std::ranges::any_of(shears, crosses),
          "the shears are all parallel; give two directions, or one map alone");
}

Box placement(Extent array, const Box& frame, const Box& inner) {
  for (const Box& box : {frame, inner}) {
    if (array.data && box.cols > 0 && box.rows > 0 && array.rows == box.rows &&
        array.cols == box.cols)
      return box;
  }
  return {};
}

void refuse_infinity(const std::string& name, Index x, Index y) {
  throw NotFinite(formatted(
      "a valid sample is not finite: %s is infinite at [%td, %td]; mark missing data with NaN",
      name.c_str(), y, x));
}

Box frame_of(std::span<const Box> shapes, std::span<const Shear> shears, bool centered) {
  require(!shapes.empty() && shapes.size() == shears.size(),
          "there must be one shear for each map");
  Vector<Box> own, uncut;
  std::string list;
  for (size_t m = 0; m < shapes.size(); ++m) {
    require_shear(shears[m]);
    require_frame(shapes[m].rows, shapes[m].cols);
    const Box& map = own.emplace_back(Box{0, 0, shapes[m].cols, shapes[m].rows});
    const bool absurd = std::hypot(shears[m].x, shears[m].y) > double(kMostPixels);
    const Box inner = absurd ? map : Ends(shears[m], centered).inner(map);
    uncut.push_back({0, 0, 2 * map.cols - inner.cols, 2 * map.rows - inner.rows});
    list += formatted("%s(%td, %td)", m ? ", " : "", map.rows, map.cols);
  }
  for (const Vector<Box>* frames : {&own, &uncut}) {
    if (std::ranges::count(*frames, frames->front()) == std::ssize(shapes)) return frames->front();
  }
  refuse(
      "the maps have shapes %.300s; they must be equal, or each be short of one shape by its own "
      "shear",
      list.c_str());
}

}  // namespace unshear
