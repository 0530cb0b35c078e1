// Small operations on maps of amplitude and validity.
#pragma once

#include "base/buffer.hpp"
#include "base/statistics.hpp"

namespace unshear {

// Each pixel becomes the first, by `order`, of the pixels within `radius` of it along both axes.
// `workspace` has the shape of `map`.
template <class T, class Order>
void spread(View<T> map, Index radius, Order order, View<T> workspace) {
  for (Index y = 0; y < map.rows; ++y) {
    T* row = workspace[y];
    std::copy_n(map[y], map.cols, row);
    for (Index j = std::max<Index>(y - radius, 0); j <= std::min(y + radius, map.rows - 1); ++j) {
      std::transform(row, row + map.cols, map[j], row,
                     [=](T a, T b) { return std::min(a, b, order); });
    }
  }
  for (Index y = 0; y < map.rows; ++y) {
    T* row = map[y];
    std::copy_n(workspace[y], map.cols, row);
    for (Index d = std::max(-radius, 1 - map.cols); d <= std::min(radius, map.cols - 1); ++d) {
      const Index begin = std::max<Index>(-d, 0), end = std::min(map.cols - d, map.cols);
      std::transform(row + begin, row + end, workspace[y] + begin + d, row + begin,
                     [=](T a, T b) { return std::min(a, b, order); });
    }
  }
}

}  // namespace unshear
