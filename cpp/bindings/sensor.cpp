#include "arrays.hpp"
#include "unshear/fringes.hpp"

namespace unshear::bindings {
namespace {

auto make_sensor(const py::array& reference, std::array<Pair, 2> carriers, Pair shears,
                 double wavelength, double dark, Index downsample, Smoothness smoothness,
                 int threads, Effort effort, const Optional& mask, double saturation,
                 double distance, double pixel_size) {
  return make_released<GratingSensor>(
      camera_frame(reference), SensorSettings{.carriers = {{carriers[0].first, carriers[0].second},
                                                           {carriers[1].first, carriers[1].second}},
                                              .shears = {shears.first, shears.second},
                                              .wavelength = wavelength,
                                              .dark = dark,
                                              .downsample = downsample,
                                              .smoothness = smoothness,
                                              .threads = threads,
                                              .effort = effort,
                                              .mask = view<const std::uint8_t>(mask),
                                              .saturation = saturation,
                                              .distance = distance,
                                              .pixel_size = pixel_size});
}

}  // namespace

void bind_sensor(py::module_& module) {
  py::class_<GratingSensor>(module, "GratingSensor")
      .def(py::init(&make_sensor), "reference"_a, py::kw_only(), "carriers"_a, "shears"_a,
           "wavelength"_a, "dark"_a, "downsample"_a, "smoothness"_a, "threads"_a, "effort"_a,
           "mask"_a, "saturation"_a, "distance"_a, "pixel_size"_a)
      .def("carriers",
           [](const GratingSensor& sensor) {
             const auto& [a, b] = sensor.settings().carriers;
             return std::array{Pair(a.x, a.y), Pair(b.x, b.y)};
           })
      .def("shears",
           [](const GratingSensor& sensor) { return std::to_array(sensor.settings().shears); })
      .def("reference_report", &GratingSensor::reference_report)
      .def("measure",
           [](GratingSensor& sensor, py::array image, bool follows, py::array out) {
             return released(&GratingSensor::measure, &sensor, camera_frame(image), follows,
                             view<double>(out));
           })
      .def("diagnose",
           [](GratingSensor& sensor, py::array image, bool follows, py::array out,
              const std::array<py::array, 2>& residuals) {
             const View<double> both[] = {view<double>(residuals[0]), view<double>(residuals[1])};
             return released(&GratingSensor::diagnose, &sensor, camera_frame(image), follows,
                             view<double>(out), std::span(both));
           })
      .def("transmission", [](GratingSensor& sensor, py::array image, py::array out) {
        return released(&GratingSensor::transmission, &sensor, camera_frame(image),
                        view<double>(out));
      });
}

}  // namespace unshear::bindings
