#include "restore/edges.hpp"

#include <algorithm>
#include <cmath>

namespace unshear {
namespace {

// Any less, and a factorisation in double could no longer tell the edge from a missing one.
constexpr float kLeastWeight = 1e-10f;

template <class U>
std::vector<U> flatten(View<const U> view) {
  std::vector<U> flat;
  flat.reserve(view.rows * view.cols);
  for (Index y = 0; y < view.rows; ++y) flat.insert(flat.end(), view[y], view[y] + view.cols);
  return flat;
}

Box bounding_box(View<const std::uint8_t> mask, const Box& region) {
  Index left = region.x + region.cols, right = 0, top = region.y + region.rows, bottom = 0;
  for (Index y = region.y; y < region.y + region.rows; ++y) {
    Index first = region.x, end = region.x + region.cols;
    while (first < end && !mask[y][first]) ++first;
    while (first < end && !mask[y][end - 1]) --end;
    if (first == end) continue;
    left = std::min(left, first);
    right = std::max(right, end);
    top = std::min(top, y);
    bottom = y + 1;
  }
  return bottom ? Box{left, top, right - left, bottom - top} : Box{};
}

}  // namespace

bool Edges::covers(const Box& frame) const {
  const bool spans = tails.x <= 0 && tails.x + tails.cols + dx >= frame.cols && tails.y <= 0 &&
                     tails.y + tails.rows + dy >= frame.rows;
  return (along_x() || along_y()) && mask.empty() && spans;
}

Box inner_samples(const Box& frame, Shear shear) {
  const auto before = [](double s) { return Index(std::ceil(std::max(-s, 0.0))); };
  return {before(shear.x), before(shear.y), frame.cols - before(shear.x) - before(-shear.x),
          frame.rows - before(shear.y) - before(-shear.y)};
}

Edges find_edges(const MapSettings& map, const Box& region) {
  Edges edges{Index(map.shear.x), Index(map.shear.y), 1, region, {}, {}};
  if (map.mask.data) {
    edges.samples = bounding_box(map.mask, region);
    edges.mask = flatten(map.mask.crop(edges.samples));
    if (std::ranges::find(edges.mask, 0) == edges.mask.end()) edges.mask = decltype(edges.mask)();
  }
  if (map.weights.data) {
    edges.weights = flatten(map.weights.crop(edges.samples));
    for (float& weight : edges.weights)
      weight = weight > kLeastWeight ? std::min(weight, 1.0f) : kLeastWeight;
  }
  edges.tails = edges.samples;
  if (edges.dy < 0 || (edges.dy == 0 && edges.dx < 0)) {
    edges.tails.x += edges.dx;
    edges.tails.y += edges.dy;
    edges.dx = -edges.dx;
    edges.dy = -edges.dy;
    edges.sign = -1;
  }
  return edges;
}

}  // namespace unshear
