// The arrays that the library reads and writes.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <type_traits>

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

enum class PixelType { float64, float32, uint8, uint16, uint32, int16, int32, int64 };

template <class T>
constexpr PixelType pixel_type() {
  if constexpr (std::is_floating_point_v<T>) {
    static_assert(sizeof(T) <= 8);
    return sizeof(T) == 8 ? PixelType::float64 : PixelType::float32;
  } else if constexpr (std::is_unsigned_v<T>) {
    static_assert(sizeof(T) <= 4);
    return sizeof(T) == 1   ? PixelType::uint8
           : sizeof(T) == 2 ? PixelType::uint16
                            : PixelType::uint32;
  } else {
    static_assert(sizeof(T) > 1);
    return sizeof(T) == 2 ? PixelType::int16 : sizeof(T) == 4 ? PixelType::int32 : PixelType::int64;
  }
}

// A View whose type is known only at run time. `Void` is void or const void.
template <class Void>
struct AnyView {
  Void* data = nullptr;
  Index rows = 0, cols = 0, stride = 0;
  PixelType type = PixelType::float64;

  AnyView() = default;
  template <class T>
  AnyView(T* data, Index rows, Index cols, Index stride)
      : data(data), rows(rows), cols(cols), stride(stride), type(pixel_type<T>()) {}
  template <class T>
  AnyView(const View<T>& view) : AnyView(view.data, view.rows, view.cols, view.stride) {}
  // Whatever converts to a view of doubles.
  using Doubles = View<std::conditional_t<std::is_const_v<Void>, const double, double>>;
  template <std::convertible_to<Doubles> Array>
  AnyView(Array&& array)
      : AnyView(Doubles(array).data, Doubles(array).rows, Doubles(array).cols,
                Doubles(array).stride) {}

  // T must be the view's type.
  template <class T>
  View<T> as() const {
    return {static_cast<T*>(data), rows, cols, stride};
  }
};

// A camera frame of any PixelType, and a result of float64 or float32.
using AnyInput = AnyView<const void>;
using AnyOutput = AnyView<void>;

}  // namespace unshear
