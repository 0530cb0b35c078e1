#include "unshear/plan.hpp"

#include <optional>

#include "arrays.hpp"
#include "unshear/slopes.hpp"

namespace unshear::bindings {
namespace {

using Arrays = std::vector<std::optional<py::array>>;

// The estimated error as a fraction of the wavefront's rms, or zero without an estimate.
double harmonic_share(const Report& report) {
  return report.rms > 0 ? report.harmonic_error / report.rms : 0;
}

template <class T>
std::unique_ptr<Plan<T>> make_plan(std::pair<Index, Index> shape, const std::vector<Pair>& shears,
                                   const Arrays& masks, const Arrays& weights, bool centered,
                                   const std::optional<py::array>& flat, Method method,
                                   Smoothness smoothness, bool separate_rows, int threads,
                                   bool reused, bool smooth_extension, bool border_known) {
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
                    smooth_extension,
                    border_known};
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

// The view of a plain array that has just the right type and layout; otherwise one without data.
template <class T>
View<T> view_if_ready(py::handle object, int flags) {
  const auto& api = py::detail::npy_api::get();
  if (Py_TYPE(object.ptr()) != api.PyArray_Type_) return {};
  const auto* array = py::detail::array_proxy(object.ptr());
  flags |= py::detail::npy_api::NPY_ARRAY_ALIGNED_;
  if (array->nd != 2 || (array->flags & flags) != flags || array->strides[1] != sizeof(T) ||
      array->strides[0] < array->dimensions[1] * Index{sizeof(T)} ||
      !api.PyArray_EquivTypes_(array->descr, py::dtype::of<T>().ptr())) {
    return {};
  }
  return {reinterpret_cast<T*>(array->data), array->dimensions[0], array->dimensions[1],
          array->strides[0] / Index{sizeof(T)}};
}

// The real-time call. Returns the figures that may call for a warning, or None if anything needs
// converting or explaining, which is then left to Python.
template <class T>
py::object try_execute(Plan<T>& plan, const py::tuple& maps, py::handle out) {
  constexpr size_t kMostMaps = 8;
  View<const T> inputs[kMostMaps];
  const View<T> target = view_if_ready<T>(out, py::detail::npy_api::NPY_ARRAY_WRITEABLE_);
  const size_t count = maps.size();
  if (!target.data || count > kMostMaps) return py::none();
  for (size_t m = 0; m < count; ++m) {
    const View<const T> map = inputs[m] = view_if_ready<T>(PyTuple_GET_ITEM(maps.ptr(), m), 0);
    if (!map.data || (map.data < target[target.rows] && target.data < map[map.rows]))
      return py::none();
  }
  try {
    const Report report =
        released(&Plan<T>::execute, &plan, std::span(inputs, count), target, false);
    return py::make_tuple(report.islands, harmonic_share(report), report.unevenness);
  } catch (const std::invalid_argument&) {
    return py::none();
  }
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
      .def("try_execute", try_execute<T>)
      .def("realtime", &Plan<T>::realtime)
      .def("nbytes", &Plan<T>::nbytes)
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
      .def_property_readonly("harmonic_share", harmonic_share)
      .def_readonly("harmonic_error", &Report::harmonic_error);
  bind_precision<float>(module, "32");
  bind_precision<double>(module, "64");
}

}  // namespace unshear::bindings
