// The arrays that the library reads and writes.
#pragma once

#include <algorithm>
#include <cstddef>

#include "unshear/export.h"

namespace unshear {

using Index = std::ptrdiff_t;

// A rectangle of pixels: its first column and row, and its size.
struct Box {
  Index x = 0, y = 0, cols = 0, rows = 0;

  Index size() const { return cols * rows; }
  bool contains(Index px, Index py) const {
    return px >= x && px < x + cols && py >= y && py < y + rows;
  }
  // The smallest box that holds both, and the largest that both hold.
  Box bounding(const Box& b) const {
    const Index left = std::min(x, b.x), top = std::min(y, b.y);
    return {left, top, std::max(x + cols, b.x + b.cols) - left,
            std::max(y + rows, b.y + b.rows) - top};
  }
  Box intersection(const Box& b) const {
    const Index left = std::max(x, b.x), top = std::max(y, b.y);
    return {left, top, std::min(x + cols, b.x + b.cols) - left,
            std::min(y + rows, b.y + b.rows) - top};
  }
  bool operator==(const Box&) const = default;
};

// A 2-D array that somebody else owns. Rows are contiguous, and `stride` elements apart.
template <class T>
struct View {
  T* data = nullptr;
  Index rows = 0, cols = 0, stride = 0;

  T* operator[](Index row) const { return data + row * stride; }
  View crop(const Box& box) const { return {(*this)[box.y] + box.x, box.rows, box.cols, stride}; }
  operator View<const T>() const { return {data, rows, cols, stride}; }
};

}  // namespace unshear
