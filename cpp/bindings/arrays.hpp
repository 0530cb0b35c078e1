// Views of NumPy arrays. Nothing here converts or copies: the Python layer has done that.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <functional>
#include <optional>
#include <span>

#include "unshear/plan.hpp"

namespace unshear::bindings {

namespace py = pybind11;

using Pair = std::pair<double, double>;

template <class T>
T* checked_data(py::array array, Index dimensions) {
  using Plain = std::remove_const_t<T>;
  if (!py::isinstance<py::array_t<Plain>>(array) || array.ndim() != dimensions) {
    throw py::type_error("an array has the wrong dtype or number of dimensions");
  }
  const Index last = dimensions - 1;
  const bool aligned = array.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_;
  if (!aligned || (array.shape(last) > 1 && array.strides(last) != sizeof(T))) {
    throw py::value_error("an array is not aligned, or its rows are not contiguous");
  }
  if constexpr (std::is_const_v<T>) {
    return static_cast<T*>(array.data());
  } else {
    return static_cast<T*>(array.mutable_data());
  }
}

template <class T>
View<T> view(const py::array& array) {
  T* data = checked_data<T>(array, 2);
  return {data, array.shape(0), array.shape(1), array.strides(0) / Index{sizeof(T)}};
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

inline std::vector<MapSettings> map_settings(const std::vector<Pair>& shears,
                                             const std::vector<std::optional<py::array>>& masks) {
  std::vector<MapSettings> maps(shears.size());
  for (size_t m = 0; m < maps.size(); ++m) {
    maps[m].shear = {shears[m].first, shears[m].second};
    if (masks.at(m)) maps[m].mask = view<const std::uint8_t>(*masks[m]);
  }
  return maps;
}

// Calls function(arguments...) without the GIL.
template <class Function, class... Arguments>
auto released(Function function, Arguments... arguments) {
  const py::gil_scoped_release release;
  return std::invoke(function, arguments...);
}

void bind_fringes(py::module_& module);
void bind_zernike(py::module_& module);
void bind_model(py::module_& module);
void bind_plan(py::module_& module);
void bind_spectral(py::module_& module);

}  // namespace unshear::bindings
