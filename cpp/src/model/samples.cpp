#include "model/samples.hpp"

#include <algorithm>
#include <cmath>

namespace unshear {
namespace {

template <class U>
Vector<U> flatten(View<const U> view) {
  Vector<U> flat;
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

Box Ends::inner(const Box& frame) const {
  const Index left = -floor_of(std::min(tail.x, head.x)),
              right = -floor_of(-std::max(tail.x, head.x));
  const Index top = -floor_of(std::min(tail.y, head.y)),
              bottom = -floor_of(-std::max(tail.y, head.y));
  return {left, top, frame.cols - left - right, frame.rows - top - bottom};
}

bool Samples::fills(const Box& frame) const {
  return mask.empty() && box.bounding(ends.inner(frame)) == box;
}

Vector<Point> Samples::outline() const {
  Vector<Point> points;
  for (Index y = 0; y < box.rows; ++y) {
    Index first = 0, last = box.cols - 1;
    while (first <= last && !valid(first, y)) ++first;
    while (first < last && !valid(last, y)) --last;
    if (first > last) continue;
    for (const Index x : {first, last}) points.push_back({double(box.x + x), double(box.y + y)});
  }
  return points;
}

Samples find_samples(const MapSettings& map, bool centered, const Box& region) {
  Samples samples{{map.shear, centered}, region, {}, {}};
  if (map.mask.data) {
    samples.box = bounding_box(map.mask, region);
    samples.mask = flatten(map.mask.crop(samples.box));
    if (std::ranges::find(samples.mask, 0) == samples.mask.end())
      samples.mask = decltype(samples.mask)();
  }
  if (map.weights.data) samples.weights = flatten(map.weights.crop(samples.box));
  return samples;
}

}  // namespace unshear
