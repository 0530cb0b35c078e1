// What every function of the C API does: check its arguments, and turn exceptions into codes.
#pragma once

#include <cstring>
#include <string>

#include "unshear/plan.hpp"
#include "unshear/unshear.h"

namespace unshear::capi {

// Records the message of the exception being handled.
unshear_status current_failure() noexcept;

template <class Body>
unshear_status guarded(Body body) noexcept {
  try {
    body();
    return UNSHEAR_OK;
  } catch (...) {
    return current_failure();
  }
}

inline void require(bool condition, const char* name, const char* fault) {
  if (!condition) throw std::invalid_argument(std::string(name) + " " + fault);
}

template <class T>
T& present(T* pointer, const char* name) {
  require(pointer, name, "is NULL");
  return *pointer;
}

template <class Enum>
Enum choice(int value, Enum last, const char* name) {
  require(value >= 0 && value <= int(last), name, "is not one of the values that unshear.h lists");
  return Enum(value);
}

// Fields that the caller's header did not yet have are zero.
template <class Options>
Options read_options(const Options* given, size_t first_size) {
  const size_t size = present(given, "options").size;
  require(size >= first_size && size <= sizeof(Options), "options.size",
          "must be the sizeof the struct, from a header no newer than the library");
  Options options{};
  std::memcpy(&options, given, size);
  return options;
}

template <class T>
constexpr int kType =
    std::is_floating_point_v<T> ? (sizeof(T) == 8 ? UNSHEAR_FLOAT64 : UNSHEAR_FLOAT32)
                                : (sizeof(T) == 1 ? UNSHEAR_UINT8 : UNSHEAR_UINT16);

// `Array` is unshear_input for a const T, and otherwise unshear_output.
template <class T, class Array>
View<T> view(const Array& array, const char* name) {
  constexpr const char* kMustBe[] = {"must be FLOAT64", "must be FLOAT32", "must be UINT8",
                                     "must be UINT16"};
  constexpr Index size = sizeof(T);
  require(array.data, name, "has no data");
  require(array.type == kType<T>, name, kMustBe[kType<T>]);
  require(array.rows > 0 && array.cols > 0 && array.cols <= PTRDIFF_MAX / size / array.rows, name,
          "has an impossible shape");
  const Index stride = array.row_stride ? array.row_stride : array.cols * size;
  require(stride % size == 0 && reinterpret_cast<Index>(array.data) % size == 0, name,
          "is not aligned for its type");
  require(stride / size >= array.cols || stride / size <= -array.cols, name,
          "has a row_stride below the bytes of a row");
  return {static_cast<T*>(array.data), array.rows, array.cols, stride / size};
}

template <class T>
View<const T> optional_view(const unshear_input& array, const char* name) {
  return array.data ? view<const T>(array, name) : View<const T>();
}

// Catches the likely mistake, of working in place.
inline void require_apart(const unshear_input& in, const unshear_output& out) {
  require(in.data != out.data, "the output", "overlaps an input");
}

std::vector<MapSettings> map_settings(const unshear_map* maps, int count);
void write_report(const Report& report, unshear_report* to);

}  // namespace unshear::capi
