// Refusing bad input. Messages are formatted as by printf, and only if the input is bad.
#pragma once

#include <string>

#include "platform/compiler.hpp"
#include "unshear/view.hpp"

namespace unshear {

UNSHEAR_PRINTF(1) std::string formatted(const char* format, ...);
// These throw std::invalid_argument.
[[noreturn]] UNSHEAR_PRINTF(1) void refuse(const char* format, ...);
UNSHEAR_PRINTF(2) void require(bool condition, const char* format, ...);

void require_positive(const char* name, double value);
void require_threads(int threads);

// Where an array of any type lies in memory.
struct Extent {
  template <class T>
  Extent(const View<T>& view) : Extent(view.data, view.rows, view.cols, view.stride, sizeof(T)) {}
  template <class Void>
  Extent(const AnyView<Void>& view)
      : Extent(view.data, view.rows, view.cols, view.stride, size_of(view.type)) {}
  Extent(const void* data, Index rows, Index cols, Index stride, Index item)
      : data(data), rows(rows), cols(cols), stride(stride), item(item) {}

  static Index size_of(PixelType type);
  Box frame() const { return {0, 0, cols, rows}; }

  const void* data;
  Index rows, cols, stride, item;
};

// It has data, and a shape within the limits.
void require_array(const char* name, Extent array);
// The same, and that shape is the frame's.
void require_shape(const char* name, Extent array, const Box& frame);
// The same, unless it has no data.
void require_optional(const char* name, Extent array, const Box& frame);
// The same as require_shape, and no two of its rows share memory.
void require_output(const char* name, Extent out, const Box& frame);
// The same, and it is float64 or float32.
void require_result(const char* name, AnyOutput out, const Box& frame);
// No pixel of `out` is one of `other`.
void require_apart(const char* name, Extent out, Extent other);

// Calls visit(view), with the view of a result's own type.
template <class Visit>
void with_result(AnyOutput out, Visit visit) {
  out.type == PixelType::float32 ? visit(out.as<float>()) : visit(out.as<double>());
}

}  // namespace unshear
