#include "unshear/zernike.hpp"

#include "arrays.hpp"
#include "unshear/level.hpp"

namespace unshear::bindings {
namespace {

using namespace zernike;

auto make_fitter(Shape shape, const std::vector<Map>& maps, bool centered,
                 const std::vector<std::pair<int, int>>& terms,
                 std::optional<std::array<double, 4>> pupil, double obscuration, bool legendre) {
  FitSettings settings{.rows = shape.first,
                       .cols = shape.second,
                       .maps = map_settings(maps),
                       .centered = centered,
                       .obscuration = obscuration,
                       .legendre = legendre};
  for (const auto& [n, m] : terms) settings.terms.push_back({n, m});
  if (pupil) settings.pupil = {(*pupil)[0], (*pupil)[1], (*pupil)[2], (*pupil)[3]};
  return make_released<Fitter>(settings);
}

}  // namespace

void bind_zernike(py::module_& module) {
  module.def("remove_plane",
             [](py::array wavefront, const Optional& background, bool find, py::array out) {
               with_type_of(out, [&]<class T>(T) {
                 released(remove_plane<T>, view<const T>(wavefront),
                          view<const std::uint8_t>(background), find, view<T>(out));
               });
             });
  py::enum_<Ordering>(module, "Ordering")
      .value("noll", Ordering::noll)
      .value("ansi", Ordering::ansi)
      .value("fringe", Ordering::fringe)
      .value("legendre", Ordering::legendre);
  module.def("clear_padding", [](py::array wavefront, py::array valid) {
    return released(clear_padding, view<const double>(wavefront), view<std::uint8_t>(valid));
  });
  module.def("first_terms", [](int count, Ordering ordering) {
    std::vector<std::pair<int, int>> pairs;
    for (const auto [n, m] : first_terms(count, ordering)) pairs.emplace_back(n, m);
    return pairs;
  });
  py::class_<Fitter>(module, "ZernikeFitter")
      .def(py::init(&make_fitter), "shape"_a, "maps"_a, py::kw_only(), "centered"_a, "terms"_a,
           "pupil"_a, "obscuration"_a, "legendre"_a)
      .def("coverage",
           [](const Fitter& fitter, py::array out) { fitter.coverage(view<std::uint8_t>(out)); })
      .def("seen", &Fitter::seen)
      .def("pupil",
           [](const Fitter& fitter) {
             const Pupil p = fitter.pupil();
             return std::tuple(p.x, p.y, p.radius, p.half_height);
           })
      .def("fit",
           [](const Fitter& fitter, const std::vector<py::array>& maps, py::array coefficients) {
             const auto inputs = views<const double>(maps);
             return released(&Fitter::fit, &fitter, std::span(inputs), line<double>(coefficients));
           })
      .def("standard_errors",
           [](const Fitter& fitter, double residual_rms, py::array errors) {
             fitter.standard_errors(residual_rms, line<double>(errors));
           })
      .def("evaluate", [](const Fitter& fitter, py::array coefficients, py::array out) {
        released(&Fitter::evaluate, &fitter, line<const double>(coefficients), view<double>(out));
      });
}

}  // namespace unshear::bindings
