#include "unshear/plan.hpp"

#include <bit>

#include "arrays.hpp"
#include "unshear/slopes.hpp"

namespace unshear::bindings {
namespace {

using Rings = std::array<std::array<float, NoiseFilter::kRings>, 2>;

template <class T>
auto make_plan(Shape shape, const std::vector<Map>& maps, bool centered, const Optional& flat,
               Method method, Smoothness smoothness, bool separate_rows, int threads, bool reused,
               bool smooth_extension, bool find_nan, Fft fft, Effort effort, Poisson poisson,
               double noise, const std::optional<Rings>& filter, bool find_flat,
               double negligible) {
  return make_released<Plan<T>>(Settings{
      .rows = shape.first,
      .cols = shape.second,
      .maps = map_settings(maps),
      .centered = centered,
      .flat = view<const std::uint8_t>(flat),
      .method = method,
      .smoothness = smoothness,
      .separate_rows = separate_rows,
      .threads = threads,
      .reused = reused,
      .smooth_extension = smooth_extension,
      .find_nan = find_nan,
      .fft = fft,
      .effort = effort,
      .poisson = poisson,
      .noise = {noise, filter ? std::optional(std::bit_cast<NoiseFilter>(*filter)) : std::nullopt},
      .find_flat = find_flat,
      .negligible = negligible});
}

// The view of a plain array that needs no conversion; otherwise one without data.
template <class T>
View<T> view_if_ready(py::handle object) {
  if (Py_TYPE(object.ptr()) != py::detail::npy_api::get().PyArray_Type_) return {};
  const auto array = py::reinterpret_borrow<py::array>(object);
  if (!is_ready<T>(array, 2) || array.size() == 0) return {};
  return {static_cast<T*>(const_cast<void*>(array.data())), array.shape(0), array.shape(1),
          array.strides(0) / Index{sizeof(T)}};
}

// The real-time call. Returns the warnings, or None if anything needs converting.
template <class T>
py::object try_execute(Plan<T>& plan, const py::tuple& maps, py::handle out) {
  constexpr size_t kMostMaps = 8;
  View<const T> inputs[kMostMaps];
  const View<T> target = view_if_ready<T>(out);
  const size_t count = maps.size();
  if (!target.data || count == 0 || count > kMostMaps) return py::none();
  for (size_t m = 0; m < count; ++m) {
    inputs[m] = view_if_ready<const T>(PyTuple_GET_ITEM(maps.ptr(), m));
    if (!inputs[m].data) return py::none();
  }
  return warnings_of(released(&Plan<T>::execute, &plan, std::span(inputs, count), target, false));
}

template <class T>
void bind_precision(py::module_& module, const std::string& bits) {
  py::class_<Plan<T>>(module, ("Plan" + bits).c_str())
      .def(py::init(&make_plan<T>), "shape"_a, "maps"_a, py::kw_only(), "centered"_a = false,
           "flat"_a = py::none(), "method"_a = Method::least_squares, "smoothness"_a = Smoothness(),
           "separate_rows"_a = false, "threads"_a = 1, "reused"_a = true,
           "smooth_extension"_a = false, "find_nan"_a = false, "fft"_a = Fft::automatic,
           "effort"_a = Effort::estimate, "poisson"_a = Poisson::automatic, "noise"_a = NAN,
           "filter"_a = py::none(), "find_flat"_a = false, "negligible"_a = 0.0)
      .def("execute",
           [](Plan<T>& plan, Arrays maps, py::array out) {
             return released(&Plan<T>::execute, &plan, views<const T>(maps), view<T>(out), false);
           })
      .def("require_shapes",
           [](const Plan<T>& plan, const std::vector<Shape>& shapes) {
             plan.require_shapes(to_boxes(shapes));
           })
      .def("try_execute", try_execute<T>)
      .def("diagnose",
           [](Plan<T>& plan, Arrays maps, py::array out, Arrays residuals, bool explain,
              Arrays outliers) {
             return released(&Plan<T>::diagnose, &plan, views<const T>(maps), view<T>(out),
                             views<T>(residuals), explain, views<std::uint8_t>(outliers));
           })
      .def("set_masks",
           [](Plan<T>& plan, const std::vector<Map>& maps) {
             released(&Plan<T>::set_masks, &plan, map_settings(maps));
           })
      .def("choose_smoothness",
           [](Plan<T>& plan, Arrays maps, py::array out) {
             return released(&Plan<T>::choose_smoothness, &plan, views<const T>(maps),
                             view<T>(out));
           })
      .def("route", [](const Plan<T>& plan) { return released(&Plan<T>::route, &plan); })
      .def("realtime", &Plan<T>::realtime)
      .def("nbytes", &Plan<T>::nbytes);
  py::class_<Integrator<T>>(module, ("Integrator" + bits).c_str())
      .def(py::init([](Shape shape, Geometry geometry, bool reused, bool find_nan,
                       const Optional& x, const Optional& y) {
        return make_released<Integrator<T>>(
            SlopeSettings{.rows = shape.first,
                          .cols = shape.second,
                          .geometry = geometry,
                          .masks = {view<const std::uint8_t>(x), view<const std::uint8_t>(y)},
                          .reused = reused,
                          .find_nan = find_nan});
      }))
      .def("realtime", &Integrator<T>::realtime)
      .def("nbytes", &Integrator<T>::nbytes)
      .def("set_masks",
           [](Integrator<T>& integrator, const Optional& x, const Optional& y) {
             released(&Integrator<T>::set_masks, &integrator, view<const std::uint8_t>(x),
                      view<const std::uint8_t>(y));
           })
      .def("execute", [](Integrator<T>& integrator, py::array gx, py::array gy, py::array out) {
        return released(&Integrator<T>::execute, &integrator, view<const T>(gx), view<const T>(gy),
                        view<T>(out));
      });
}

}  // namespace

void bind_plan(py::module_& module) {
  py::enum_<Method>(module, "Method")
      .value("auto", Method::least_squares)
      .value("least_squares", Method::least_squares)
      .value("origin_shift", Method::origin_shift)
      .value("average", Method::average)
      .value("resample", Method::resample);
  py::enum_<Poisson>(module, "Poisson")
      .value("auto", Poisson::automatic)
      .value("cosine_transform", Poisson::cosine_transform)
      .value("sparse_cholesky", Poisson::sparse_cholesky)
      .value("capacitance_matrix", Poisson::capacitance_matrix)
      .value("multigrid", Poisson::multigrid);
  py::enum_<Geometry>(module, "Geometry")
      .value("southwell", Geometry::southwell)
      .value("fried", Geometry::fried);
  py::class_<Smoothness>(module, "Smoothness")
      .def(py::init([](int order, int reweight) {
        require_smoothness({order, reweight});
        return Smoothness{order, reweight};
      }))
      .def_readonly("order", &Smoothness::order)
      .def_readonly("reweight", &Smoothness::reweight);
  py::class_<Report>(module, "Report")
      .def_readonly("smoothness", &Report::smoothness)
      .def_readonly("harmonic_error", &Report::harmonic_error)
      .def_readonly("error_rms", &Report::error_rms)
      .def_readonly("noise", &Report::noise)
      .def_readonly("noise_error", &Report::noise_error)
      .def_readonly("unfiltered_noise_error", &Report::unfiltered_noise_error)
      .def_readonly("outliers", &Report::outliers)
      .def_property_readonly("filter",
                             [](const Report& report) {
                               return report.filter
                                          ? std::optional(std::bit_cast<Rings>(*report.filter))
                                          : std::nullopt;
                             })
      .def_readonly("residual_rms", &Report::residual_rms)
      .def_property_readonly("warnings", warnings_of);
  bind_precision<float>(module, "32");
  bind_precision<double>(module, "64");
}

}  // namespace unshear::bindings
