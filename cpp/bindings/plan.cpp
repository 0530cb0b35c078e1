#include "unshear/plan.hpp"

#include <optional>

#include "arrays.hpp"
#include "unshear/slopes.hpp"

namespace unshear::bindings {
namespace {

using Arrays = std::vector<std::optional<py::array>>;

template <class T>
std::unique_ptr<Plan<T>> make_plan(std::pair<Index, Index> shape, const std::vector<Pair>& shears,
                                   const Arrays& masks, const Arrays& weights, bool centered,
                                   const std::optional<py::array>& flat, Method method,
                                   Smoothness smoothness, bool separate_rows, int threads,
                                   bool reused, bool smooth_extension) {
  Settings settings{shape.first,
                    shape.second,
                    map_settings(shears, masks),
                    centered,
                    {},
                    method,
                    smoothness,
                    separate_rows,
                    threads,
                    reused,
                    smooth_extension};
  if (flat) settings.flat = view<const std::uint8_t>(*flat);
  for (size_t m = 0; m < shears.size(); ++m) {
    if (weights.at(m)) settings.maps[m].weights = view<const float>(*weights[m]);
  }
  const py::gil_scoped_release release;
  return std::make_unique<Plan<T>>(settings);
}

template <class T>
Report execute(Plan<T>& plan, const std::vector<py::array>& maps, const py::array& out,
               bool estimate) {
  const auto inputs = views<const T>(maps);
  return released(&Plan<T>::execute, &plan, std::span(inputs), view<T>(out), estimate);
}

template <class T>
std::unique_ptr<Integrator<T>> make_integrator(std::pair<Index, Index> shape, Geometry geometry,
                                               const Arrays& masks, bool reused) {
  SlopeSettings settings{shape.first, shape.second, geometry, {}, reused};
  for (int m = 0; m < 2; ++m) {
    if (masks.at(m)) settings.masks[m] = view<const std::uint8_t>(*masks[m]);
  }
  const py::gil_scoped_release release;
  return std::make_unique<Integrator<T>>(settings);
}

template <class T>
void bind_precision(py::module_& module, const std::string& bits) {
  py::class_<Plan<T>>(module, ("Plan" + bits).c_str())
      .def(py::init(&make_plan<T>))
      .def("execute", execute<T>)
      .def("set_smoothness", &Plan<T>::set_smoothness, py::call_guard<py::gil_scoped_release>());
  py::class_<Integrator<T>>(module, ("Integrator" + bits).c_str())
      .def(py::init(&make_integrator<T>))
      .def("execute", [](Integrator<T>& integrator, py::array gx, py::array gy, py::array out) {
        return released(&Integrator<T>::execute, &integrator, view<const T>(gx), view<const T>(gy),
                        view<T>(out));
      });
}

}  // namespace

void bind_plan(py::module_& module) {
  py::register_exception<NotFinite>(module, "NotFinite", PyExc_ValueError);
  py::enum_<Method>(module, "Method")
      .value("least_squares", Method::least_squares)
      .value("origin_shift", Method::origin_shift)
      .value("average", Method::average)
      .value("resample", Method::resample);
  py::enum_<Geometry>(module, "Geometry")
      .value("southwell", Geometry::southwell)
      .value("fried", Geometry::fried);
  py::class_<Smoothness>(module, "Smoothness")
      .def(py::init<int, int>())
      .def_readonly("order", &Smoothness::order)
      .def_readonly("reweight", &Smoothness::reweight);
  py::class_<Report>(module, "Report")
      .def_readonly("islands", &Report::islands)
      .def_readonly("smoothness", &Report::smoothness)
      .def_readonly("unevenness", &Report::unevenness)
      .def_readonly("rms", &Report::rms)
      .def_readonly("harmonic_error", &Report::harmonic_error);
  bind_precision<float>(module, "32");
  bind_precision<double>(module, "64");
}

}  // namespace unshear::bindings
