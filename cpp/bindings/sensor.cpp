#include "arrays.hpp"
#include "unshear/fringes.hpp"

namespace unshear::bindings {
namespace {

auto make_sensor(const py::array& reference, std::array<Pair, 2> carriers, Pair shears,
                 double wavelength, double dark, Index downsample, Smoothness smoothness,
                 int threads, Effort effort, const Optional& mask, double saturation,
                 double distance, double pixel_size, double pitch, double relay,
                 const Optional& dark_frame, bool absolute, double period) {
  return make_released<GratingSensor>(
      camera_frame(reference),
      SensorSettings{.carriers = {{carriers[0].first, carriers[0].second},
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
                     .pixel_size = pixel_size,
                     .pitch = pitch,
                     .relay = relay,
                     .dark_frame = dark_frame ? camera_frame(*dark_frame) : AnyInput(),
                     .absolute = absolute,
                     .period = period});
}

SensorMaps sensor_maps(const Optional& wavefront, const Optional& transmission, Arrays dark_field,
                       Arrays differences, Arrays residuals, const Optional& valid) {
  SensorMaps maps{.valid = view<std::uint8_t>(valid)};
  if (wavefront) maps.wavefront = result(*wavefront);
  if (transmission) maps.transmission = result(*transmission);
  for (size_t c = 0; c < 2; ++c) {
    if (c < dark_field.size()) maps.dark_field[c] = result(dark_field[c]);
    if (c < differences.size()) maps.differences[c] = result(differences[c]);
    if (c < residuals.size()) maps.residuals[c] = result(residuals[c]);
  }
  return maps;
}

Report measure(GratingSensor& sensor, const py::array& image, bool follows,
               const Optional& wavefront, const Optional& transmission, Arrays dark_field,
               Arrays differences, Arrays residuals, const Optional& valid) {
  return released(&GratingSensor::measure_all, &sensor, camera_frame(image), follows,
                  sensor_maps(wavefront, transmission, dark_field, differences, residuals, valid));
}

// The frames, the reference and the direction of each.
using Scans = std::vector<std::tuple<std::vector<py::array>, std::vector<py::array>, double>>;

Report measure_stepped(const Scans& given, double wavelength, double shear, double distance,
                       double pitch, double pixel_size, const std::vector<double>& steps,
                       bool estimate, const Optional& mask, double dark, const Optional& dark_frame,
                       const Optional& flat, bool find_flat, Smoothness smoothness, int threads,
                       const Optional& wavefront, const Optional& transmission, Arrays dark_field,
                       Arrays differences, Arrays residuals, const Optional& valid) {
  std::vector<std::vector<AnyInput>> stacks;
  std::vector<Scan> scans;
  stacks.reserve(2 * given.size());
  for (const auto& [frames, reference, direction] : given)
    scans.push_back({stacks.emplace_back(camera_frames(frames)),
                     stacks.emplace_back(camera_frames(reference)), direction});
  return released(measure_scans, scans,
                  ScanSettings{wavelength, shear, distance, pitch, pixel_size, steps, estimate,
                               view<const std::uint8_t>(mask), dark,
                               dark_frame ? camera_frame(*dark_frame) : AnyInput(),
                               view<const std::uint8_t>(flat), find_flat, smoothness, threads},
                  sensor_maps(wavefront, transmission, dark_field, differences, residuals, valid));
}

// For each carrier: itself, its shear, and that shear's length.
auto directions(const GratingSensor& sensor) {
  std::vector<std::tuple<Pair, Pair, double>> found;
  for (int c = 0; c < sensor.carrier_count(); ++c) {
    const Carrier carrier = sensor.settings().carriers[c];
    found.emplace_back(Pair(carrier.x, carrier.y), Pair(sensor.shear(c).x, sensor.shear(c).y),
                       sensor.settings().shears[c]);
  }
  return found;
}

}  // namespace

void bind_sensor(py::module_& module) {
  module.def("measure_scans", measure_stepped, "scans"_a, py::kw_only(), "wavelength"_a, "shear"_a,
             "distance"_a, "pitch"_a, "pixel_size"_a, "steps"_a, "estimate"_a, "mask"_a, "dark"_a,
             "dark_frame"_a, "flat"_a, "find_flat"_a, "smoothness"_a, "threads"_a, "wavefront"_a,
             "transmission"_a, "dark_field"_a, "differences"_a, "residuals"_a, "valid"_a);
  py::class_<GratingSensor>(module, "GratingSensor")
      .def(py::init(&make_sensor), "reference"_a, py::kw_only(), "carriers"_a, "shears"_a,
           "wavelength"_a, "dark"_a, "downsample"_a, "smoothness"_a, "threads"_a, "effort"_a,
           "mask"_a, "saturation"_a, "distance"_a, "pixel_size"_a, "pitch"_a, "relay"_a,
           "dark_frame"_a, "absolute"_a, "period"_a)
      .def("directions", directions)
      .def("pixel_size", &GratingSensor::pixel_size)
      .def("realtime", &GratingSensor::realtime)
      .def("nbytes", &GratingSensor::nbytes)
      .def("reference_report", &GratingSensor::reference_report)
      .def("measure", measure, "image"_a, "follows"_a, "wavefront"_a = py::none(), py::kw_only(),
           "transmission"_a = py::none(), "dark_field"_a = py::tuple(),
           "differences"_a = py::tuple(), "residuals"_a = py::tuple(), "valid"_a = py::none());
}

}  // namespace unshear::bindings
