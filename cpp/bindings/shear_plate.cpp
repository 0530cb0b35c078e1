#include "unshear/shear_plate.hpp"

#include "arrays.hpp"

namespace unshear::bindings {
namespace {

auto make_plate(double wavelength, double pixel_size, double shear, double thickness, double index,
                double angle, double direction, bool find_shear, bool find_direction,
                PlatePair pair, const std::vector<Pair>& carriers, Arrays references,
                Arrays reference_phases, const Optional& mask, Smoothness smoothness, int threads) {
  PlateSettings settings{wavelength, pixel_size, shear,      thickness,      index,
                         angle,      direction,  find_shear, find_direction, pair};
  for (size_t n = 0; n < 2; ++n) {
    if (n < carriers.size()) settings.carriers[n] = {carriers[n].first, carriers[n].second};
    if (n < references.size()) settings.references[n] = camera_frame(references[n]);
    if (n < reference_phases.size())
      settings.reference_phases[n] = view<const double>(reference_phases[n]);
  }
  settings.mask = view<const std::uint8_t>(mask);
  settings.smoothness = smoothness, settings.threads = threads;
  return make_released<ShearPlate>(settings);
}

// The shear, its direction, whether each is still to be found, and the carriers.
auto geometry(const ShearPlate& plate) {
  const PlateSettings& s = plate.settings();
  std::vector<Pair> carriers;
  for (const Carrier c : s.carriers) {
    if (c.x != 0 || c.y != 0) carriers.emplace_back(c.x, c.y);
  }
  return std::tuple(s.find_shear ? std::nullopt : std::optional(s.shear),
                    s.find_direction ? std::nullopt : std::optional(s.direction), carriers);
}

auto reference_phases(const ShearPlate& plate) {
  std::vector<py::array_t<double>> copies;
  for (const int which : {0, 1}) {
    const View<const double> phase = plate.reference_phase(which);
    if (phase.data)
      copies.emplace_back(std::vector{phase.rows, phase.cols},
                          std::vector<Index>{phase.stride * 8, 8}, phase.data);
  }
  return copies;
}

}  // namespace

void bind_shear_plate(py::module_& module) {
  py::enum_<PlatePair>(module, "PlatePair")
      .value("unsaid", PlatePair::unsaid)
      .value("mirrored", PlatePair::mirrored)
      .value("turned", PlatePair::turned);
  py::class_<PlateReading>(module, "PlateReading")
      .def(py::init())
      .def_readonly("curvature", &PlateReading::curvature)
      .def_readonly("curvature_error", &PlateReading::curvature_error)
      .def_readonly("defocus", &PlateReading::defocus)
      .def_readonly("defocus_error", &PlateReading::defocus_error)
      .def_readonly("flatness", &PlateReading::flatness)
      .def_readonly("zernike", &PlateReading::zernike)
      .def_readonly("fringes", &PlateReading::fringes)
      .def_readonly("height", &PlateReading::height)
      .def_property_readonly("shear",
                             [](const PlateReading& r) { return Pair(r.shear.x, r.shear.y); })
      .def_property_readonly("beam", [](const PlateReading& r) {
        return std::tuple(r.beam_x, r.beam_y, r.beam_radius);
      });
  module.def("best_channel", [](Arrays channels, const Optional& mask) {
    return released(best_channel, camera_frames(channels), view<const std::uint8_t>(mask));
  });
  py::class_<ShearPlate>(module, "ShearPlate")
      .def(py::init(&make_plate), py::kw_only(), "wavelength"_a, "pixel_size"_a, "shear"_a,
           "thickness"_a, "index"_a, "angle"_a, "direction"_a, "find_shear"_a, "find_direction"_a,
           "pair"_a, "carriers"_a, "references"_a, "reference_phases"_a, "mask"_a, "smoothness"_a,
           "threads"_a)
      .def("geometry", geometry)
      .def("reference_phases", reference_phases)
      .def("reference_report", &ShearPlate::reference_report)
      .def(
          "read",
          [](const ShearPlate& plate, py::array image, int which, PlateReading* reading,
             const Optional& difference, const Optional& phase) {
            return released(&ShearPlate::read, &plate, camera_frame(image), which, reading,
                            PlateMaps{view<double>(difference), view<double>(phase)});
          },
          "image"_a, "which"_a, "reading"_a = py::none(), py::kw_only(),
          "difference"_a = py::none(), "phase"_a = py::none())
      .def("measure", [](const ShearPlate& plate, Arrays images, py::array out, Arrays residuals) {
        return released(&ShearPlate::measure, &plate, camera_frames(images), view<double>(out),
                        views<double>(residuals));
      });
}

}  // namespace unshear::bindings
