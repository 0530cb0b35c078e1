#include "unshear/fringes.hpp"

#include <optional>

#include "arrays.hpp"
#include "unshear/unwrap.hpp"

namespace unshear::bindings {
namespace {

using Outputs = std::array<py::array, 3>;

FringeMaps maps(const Outputs& out) {
  return {view<double>(out[0]), view<double>(out[1]), view<double>(out[2])};
}

template <class T>
void unwrap_frame(const py::array& phase, const std::optional<py::array>& quality,
                  const py::array& out) {
  released(unwrap<T>, view<const T>(phase),
           quality ? view<const float>(*quality) : View<const float>(), view<T>(out));
}

std::unique_ptr<GratingSensor> make_sensor(const py::array& reference, std::array<Pair, 2> carriers,
                                           Pair shears, double wavelength, double dark,
                                           Index downsample, Smoothness smoothness, int threads,
                                           Effort effort) {
  const SensorSettings settings{
      {{carriers[0].first, carriers[0].second}, {carriers[1].first, carriers[1].second}},
      {shears.first, shears.second},
      wavelength,
      dark,
      downsample,
      smoothness,
      threads,
      effort};
  const View<const double> pixels = view<const double>(reference);
  const py::gil_scoped_release release;
  return std::make_unique<GratingSensor>(pixels, settings);
}

}  // namespace

void bind_fringes(py::module_& module) {
  py::enum_<Effort>(module, "Effort")
      .value("estimate", Effort::estimate)
      .value("measure", Effort::measure)
      .value("patient", Effort::patient);
  module.def("export_wisdom", export_wisdom, py::call_guard<py::gil_scoped_release>());
  module.def("import_wisdom", import_wisdom, py::call_guard<py::gil_scoped_release>());
  module.def("unwrap32", unwrap_frame<float>);
  module.def("unwrap64", unwrap_frame<double>);
  module.def("find_carriers", [](py::array image, int count) {
    std::vector<Pair> pairs;
    for (const Carrier c : released(find_carriers, view<const double>(image), count))
      pairs.emplace_back(c.x, c.y);
    return pairs;
  });
  py::class_<Demodulator>(module, "Demodulator")
      .def(py::init(
          [](std::pair<Index, Index> shape, const std::vector<Pair>& pairs, Effort effort) {
            std::vector<Carrier> carriers;
            for (const auto& [x, y] : pairs) carriers.push_back({x, y});
            const py::gil_scoped_release release;
            return std::make_unique<Demodulator>(shape.first, shape.second, carriers, effort);
          }))
      .def("execute", [](Demodulator& demodulator, py::array image, const Outputs& out) {
        released(&Demodulator::execute, &demodulator, view<const double>(image), maps(out));
      });
  module.def("phase_steps", [](const std::vector<py::array>& frames,
                               const std::vector<double>& steps, const Outputs& out) {
    const auto inputs = views<const double>(frames);
    released(phase_steps, std::span(inputs), std::span(steps), maps(out));
  });
  module.def("find_overlap",
             [](py::array background, py::array amplitude, double period, py::array out) {
               released(find_overlap, view<const double>(background), view<const double>(amplitude),
                        period, view<std::uint8_t>(out));
             });
  py::class_<GratingSensor>(module, "GratingSensor")
      .def(py::init(&make_sensor))
      .def("measure",
           [](GratingSensor& sensor, py::array image, bool follows, py::array out) {
             return released(&GratingSensor::measure, &sensor, view<const double>(image), follows,
                             view<double>(out));
           })
      .def("diagnose",
           [](GratingSensor& sensor, py::array image, bool follows, py::array out,
              const std::array<py::array, 2>& residuals) {
             const View<double> both[] = {view<double>(residuals[0]), view<double>(residuals[1])};
             return released(&GratingSensor::diagnose, &sensor, view<const double>(image), follows,
                             view<double>(out), std::span(both));
           })
      .def("transmission", [](GratingSensor& sensor, py::array image, py::array out) {
        released(&GratingSensor::transmission, &sensor, view<const double>(image),
                 view<double>(out));
      });
}

}  // namespace unshear::bindings
