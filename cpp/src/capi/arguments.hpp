// What every function of the C API does: check its arguments, and turn exceptions into codes.
#pragma once

#include <cstring>
#include <string>

#include "base/require.hpp"
#include "unshear/fringes.hpp"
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

template <class T>
T& present(T* pointer, const char* name) {
  require(pointer, "%s is NULL", name);
  return *pointer;
}

template <class Enum>
Enum choice(int value, Enum last, const char* name) {
  require(value >= 0 && value <= int(last), "%s is not one of the values that unshear.h lists",
          name);
  return Enum(value);
}

// Where a field ends in its struct.
#define UNSHEAR_END_OF(Struct, field) (offsetof(Struct, field) + sizeof(Struct::field))

// A size can tell a new field from padding only if no struct ends in padding.
static_assert(UNSHEAR_END_OF(unshear_map, weights) == sizeof(unshear_map));
static_assert(UNSHEAR_END_OF(unshear_report, outliers) == sizeof(unshear_report));
static_assert(UNSHEAR_END_OF(unshear_plan_options, find_flat) == sizeof(unshear_plan_options));
static_assert(UNSHEAR_END_OF(unshear_demodulator_options, effort) ==
              sizeof(unshear_demodulator_options));
static_assert(UNSHEAR_END_OF(unshear_sensor_options, period) == sizeof(unshear_sensor_options));
static_assert(UNSHEAR_END_OF(unshear_measurement, valid) == sizeof(unshear_measurement));
static_assert(UNSHEAR_END_OF(unshear_sensor_info, nbytes) == sizeof(unshear_sensor_info));
static_assert(UNSHEAR_END_OF(unshear_fitter_options, half_height) ==
              sizeof(unshear_fitter_options));
static_assert(UNSHEAR_END_OF(unshear_plate_options, threads) == sizeof(unshear_plate_options));
static_assert(UNSHEAR_END_OF(unshear_plate_reading, fringes) == sizeof(unshear_plate_reading));
static_assert(UNSHEAR_END_OF(unshear_steps, mask) == sizeof(unshear_steps));
static_assert(UNSHEAR_END_OF(unshear_scan_options, threads) == sizeof(unshear_scan_options));

inline constexpr size_t kFirstMapSize = UNSHEAR_END_OF(unshear_map, weights),
                        kFirstReportSize = UNSHEAR_END_OF(unshear_report, unevenness);

// Fields that the caller's header did not yet have are zero.
template <class Struct>
Struct read_struct(const void* given, size_t size, size_t first_size, const char* name) {
  require(size >= first_size && size <= sizeof(Struct),
          "%s must be the sizeof the struct, from a header no newer than the library", name);
  Struct found{};
  std::memcpy(&found, given, size);
  return found;
}

template <class Options>
Options read_options(const Options* given, size_t first_size) {
  return read_struct<Options>(given, present(given, "options").size, first_size, "options.size");
}

// `Array` is unshear_input or unshear_output.
template <class Array>
auto any_view(const Array& array, const char* name) {
  AnyView<std::remove_pointer_t<decltype(array.data)>> view;
  require(array.data, "%s has no data", name);
  view.type = choice(array.type, PixelType::int64, "the type of an array");
  const Index size = Extent::size_of(view.type);
  require(array.rows > 0 && array.cols > 0 && array.cols <= PTRDIFF_MAX / size / array.rows,
          "%s has an impossible shape", name);
  const Index stride = array.row_stride ? array.row_stride : array.cols * size;
  require(stride % size == 0 && reinterpret_cast<Index>(array.data) % size == 0,
          "%s is not aligned for its type", name);
  require(stride / size >= array.cols || stride / size <= -array.cols,
          "%s has a row_stride below the bytes of a row", name);
  view.data = array.data;
  view.rows = array.rows;
  view.cols = array.cols;
  view.stride = stride / size;
  return view;
}

// T is const for an input.
template <class T, class Array>
View<T> view(const Array& array, const char* name) {
  constexpr const char* kNames[] = {"FLOAT64", "FLOAT32", "UINT8"};
  constexpr int type = int(pixel_type<T>());
  require(!array.data || array.type == type, "%s must be %s", name, kNames[type]);
  return any_view(array, name).template as<T>();
}

template <class T>
View<const T> optional_view(const unshear_input& array, const char* name) {
  return array.data ? view<const T>(array, name) : View<const T>();
}

inline View<const std::uint8_t> optional_mask(const unshear_input* mask, const char* name) {
  return optional_view<std::uint8_t>(mask ? *mask : unshear_input{}, name);
}

// Calls visit(T()), with float for an array of FLOAT32, and otherwise with double.
template <class Visit>
void with_type_of(const unshear_input& array, Visit visit) {
  array.type == UNSHEAR_FLOAT32 ? visit(0.0F) : visit(0.0);
}

template <class T, class Array>
std::vector<View<T>> views(const Array* arrays, size_t count, const char* name) {
  std::vector<View<T>> found;
  for (size_t n = 0; arrays && n < count; ++n) found.push_back(view<T>(arrays[n], name));
  return found;
}

inline AnyInput optional_frame(const unshear_input& array, const char* name) {
  return array.data ? any_view(array, name) : AnyInput();
}

inline std::vector<AnyInput> frames_of(const unshear_input* arrays, int count, const char* name) {
  std::vector<AnyInput> found;
  for (int n = 0; n < count; ++n) found.push_back(any_view((&present(arrays, name))[n], name));
  return found;
}

inline FringeMaps fringe_maps(const unshear_output& background, const unshear_output& amplitude,
                              const unshear_output& phase, const unshear_output* valid) {
  return {view<double>(background, "background"), view<double>(amplitude, "amplitude"),
          view<double>(phase, "phase"),
          valid ? view<std::uint8_t>(*valid, "valid") : View<std::uint8_t>()};
}

SensorMaps sensor_maps(const unshear_measurement* given);
std::vector<MapSettings> map_settings(const unshear_map* maps, int count, size_t map_size);
// `to` may be null. This allocates nothing.
void write_report(const Report& report, unshear_report* to, size_t report_size);
void write_text(const std::string& all, char* text, size_t capacity, size_t* length);

}  // namespace unshear::capi
