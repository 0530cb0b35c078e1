// Views of NumPy arrays. Nothing here converts or copies: the Python layer has done that.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <span>

#include "gil.hpp"
#include "unshear/plan.hpp"

namespace unshear::bindings {

namespace py = pybind11;
using namespace py::literals;

using Pair = std::pair<double, double>;
using Shape = std::pair<Index, Index>;
using Arrays = const std::vector<py::array>&;
using Optional = std::optional<py::array>;

// Whether it has this type and these dimensions, is aligned, and has contiguous rows.
template <class T>
bool is_ready(const py::array& array, Index dimensions) {
  if (!py::isinstance<py::array_t<std::remove_const_t<T>>>(array) || array.ndim() != dimensions)
    return false;
  const Index last = dimensions - 1, size = sizeof(T);
  return reinterpret_cast<std::uintptr_t>(array.data()) % alignof(T) == 0 &&
         (array.shape(0) == 1 || array.strides(0) % size == 0) &&
         (array.shape(last) == 1 || array.strides(last) == size) &&
         (std::is_const_v<T> || array.writeable());
}

template <class T>
T* checked_data(const py::array& array, Index dimensions) {
  if (!is_ready<T>(array, dimensions))
    throw py::type_error("an array has the wrong dtype or layout");
  return static_cast<T*>(const_cast<void*>(array.data()));
}

template <class T>
View<T> view(const py::array& array) {
  T* data = checked_data<T>(array, 2);
  return {data, array.shape(0), array.shape(1), array.strides(0) / Index{sizeof(T)}};
}

template <class T>
View<T> view(const Optional& array) {
  return array ? view<T>(*array) : View<T>();
}

template <class T>
std::span<T> line(const py::array& array) {
  return {checked_data<T>(array, 1), size_t(array.size())};
}

template <class T>
std::vector<View<T>> views(const std::vector<py::array>& arrays) {
  std::vector<View<T>> found;
  for (const py::array& array : arrays) found.push_back(view<T>(array));
  return found;
}

// The view of the first of these types that the array has.
template <class Any, class T, class... Others>
Any any_view(const py::array& array) {
  if constexpr (sizeof...(Others) > 0) {
    if (!py::isinstance<py::array_t<std::remove_const_t<T>>>(array))
      return any_view<Any, Others...>(array);
  }
  return view<T>(array);
}

inline AnyInput camera_frame(const py::array& array) {
  return any_view<AnyInput, const std::uint16_t, const float, const std::uint8_t,
                  const std::uint32_t, const std::int16_t, const std::int32_t, const std::int64_t,
                  const double>(array);
}

inline std::vector<AnyInput> camera_frames(Arrays arrays) {
  std::vector<AnyInput> frames;
  for (const py::array& array : arrays) frames.push_back(camera_frame(array));
  return frames;
}

inline AnyOutput result(const py::array& array) {
  return any_view<AnyOutput, float, double>(array);
}

// visit(T()), with float for an array of float32, and otherwise with double.
template <class Visit>
auto with_type_of(const py::array& array, Visit visit) {
  return py::isinstance<py::array_t<float>>(array) ? visit(0.0F) : visit(0.0);
}

inline std::vector<Shear> to_shears(const std::vector<Pair>& pairs) {
  std::vector<Shear> shears;
  for (const auto& [x, y] : pairs) shears.push_back({x, y});
  return shears;
}

inline std::vector<Box> to_boxes(const std::vector<Shape>& shapes) {
  std::vector<Box> boxes;
  for (const auto& [rows, cols] : shapes) boxes.push_back({0, 0, cols, rows});
  return boxes;
}

// The shear, mask and weights of a map.
using Map = std::tuple<Pair, Optional, Optional>;

inline std::vector<MapSettings> map_settings(const std::vector<Map>& maps) {
  std::vector<MapSettings> found;
  for (const auto& [shear, mask, weights] : maps) {
    const bool narrow = weights && py::isinstance<py::array_t<float>>(*weights);
    found.push_back({{shear.first, shear.second},
                     view<const std::uint8_t>(mask),
                     view<const float>(narrow ? weights : Optional()),
                     view<const double>(narrow ? Optional() : weights)});
  }
  return found;
}

// As (flag, severity, text) for each.
inline py::tuple warnings_of(const Report& report) {
  const std::vector<QualityWarning> warnings = quality_warnings(report);
  py::tuple found(warnings.size());
  for (size_t n = 0; n < warnings.size(); ++n)
    found[n] = py::make_tuple(unsigned(warnings[n].flag), warnings[n].severity, warnings[n].text);
  return found;
}

void bind_fringes(py::module_& module);
void bind_zernike(py::module_& module);
void bind_metrics(py::module_& module);
void bind_model(py::module_& module);
void bind_plan(py::module_& module);
void bind_sensor(py::module_& module);
void bind_shear_plate(py::module_& module);
void bind_spectral(py::module_& module);

}  // namespace unshear::bindings
