#include "base/require.hpp"

#include <cmath>
#include <cstdarg>
#include <cstdio>
#include <stdexcept>

#include "unshear/limits.hpp"

namespace unshear {
namespace {

constexpr int kMostThreads = 1024;

// Ends the arguments.
std::string format_list(const char* format, std::va_list arguments) {
  char text[512];
  std::vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  return text;
}

// The lowest address of an array, and the bytes of each row and between rows.
struct Rows {
  explicit Rows(Extent a)
      : count(a.stride ? a.rows : 1),
        bytes(a.cols * a.item),
        pitch(a.stride ? std::abs(a.stride) * a.item : bytes),
        first(reinterpret_cast<Index>(a.data) - (a.stride < 0 ? (count - 1) * pitch : 0)) {}

  Index end() const { return first + (count - 1) * pitch + bytes; }
  bool touches(Index begin, Index size) const {
    const Index row = begin < first + bytes ? 0 : (begin - first - bytes) / pitch + 1;
    return row < count && first + row * pitch < begin + size;
  }

  Index count, bytes, pitch, first;
};

}  // namespace

std::string formatted(const char* format, ...) {
  std::va_list arguments;
  va_start(arguments, format);
  return format_list(format, arguments);
}

void refuse(const char* format, ...) {
  std::va_list arguments;
  va_start(arguments, format);
  throw std::invalid_argument(format_list(format, arguments));
}

void require(bool condition, const char* format, ...) {
  if (condition) return;
  std::va_list arguments;
  va_start(arguments, format);
  throw std::invalid_argument(format_list(format, arguments));
}

void require_positive(const char* name, double value) {
  require(value > 0 && std::isfinite(value), "%s must be positive and finite, not %g", name, value);
}

void require_threads(int threads) {
  require(threads >= 1 && threads <= kMostThreads,
          "threads must be at least 1 and at most %d, not %d", kMostThreads, threads);
}

Index Extent::size_of(PixelType type) {
  constexpr Index kSizes[] = {8, 4, 1, 2, 4, 2, 4, 8};
  return kSizes[int(type)];
}

void require_array(const char* name, Extent array) {
  require(array.data, "%s has no data", name);
  require_frame(array.rows, array.cols);
}

void require_shape(const char* name, Extent array, const Box& frame) {
  require_array(name, array);
  require(array.rows == frame.rows && array.cols == frame.cols,
          "%s has shape (%td, %td), but must have the size (%td, %td)", name, array.rows,
          array.cols, frame.rows, frame.cols);
}

void require_optional(const char* name, Extent array, const Box& frame) {
  if (array.data) require_shape(name, array, frame);
}

void require_output(const char* name, Extent out, const Box& frame) {
  require_shape(name, out, frame);
  require(out.rows == 1 || std::abs(out.stride) >= out.cols,
          "%s has a stride below the length of its rows", name);
}

void require_result(const char* name, AnyOutput out, const Box& frame) {
  require_output(name, out, frame);
  require(out.type == PixelType::float64 || out.type == PixelType::float32,
          "%s must be FLOAT64 or FLOAT32", name);
}

void require_apart(const char* name, Extent out, Extent other) {
  if (!out.data || !other.data) return;
  const Rows a(out), b(other);
  if (a.end() <= b.first || b.end() <= a.first) return;
  for (Index y = 0; y < a.count; ++y) {
    require(!b.touches(a.first + y * a.pitch, a.bytes),
            "%s overlaps another array of the call; give it memory of its own", name);
  }
}

}  // namespace unshear
