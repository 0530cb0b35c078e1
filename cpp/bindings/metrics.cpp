#include "unshear/metrics.hpp"

#include "arrays.hpp"

namespace unshear::bindings {
namespace {

// The wavefront, its intensity, the wavelength, the pixel size, and whether to refocus.
using BeamTuple = std::tuple<py::array, Optional, double, double, bool>;

metrics::Beam beam_of(const BeamTuple& given) {
  const auto& [wavefront, intensity, wavelength, pixel_size, refocus] = given;
  return {camera_frame(wavefront), intensity ? camera_frame(*intensity) : AnyInput(), wavelength,
          pixel_size, refocus};
}

}  // namespace

void bind_metrics(py::module_& module) {
  module.attr("REFRACTIVE_INCREMENT") = metrics::kRefractiveIncrement;
  module.def("psf_side", metrics::psf_side);
  module.def("curvature", [](const BeamTuple& beam) {
    const auto c = released(metrics::curvature, beam_of(beam));
    return std::tuple(c.radius, c.radius_x, c.radius_y, Pair(c.principal[0], c.principal[1]),
                      c.axis, c.residual_rms);
  });
  module.def("strehl", [](const BeamTuple& beam) {
    Report report;
    const double ratio = released(metrics::strehl, beam_of(beam), std::ref(report));
    return std::pair(ratio, report);
  });
  module.def("psf", [](const BeamTuple& beam, py::array out) {
    return released(metrics::psf, beam_of(beam), view<double>(out));
  });
  module.def("thickness", [](py::array wavefront, double index_step, const Optional& background,
                             bool find, py::array out) {
    with_type_of(out, [&]<class T>(T) {
      released(metrics::thickness<T>, view<const T>(wavefront), index_step,
               metrics::Background{view<const std::uint8_t>(background), find}, view<T>(out));
    });
  });
  module.def("optical_volume", [](py::array wavefront, double pixel_size, const Optional& region,
                                  const Optional& background) {
    Report report;
    const double volume = with_type_of(wavefront, [&]<class T>(T) {
      return released(metrics::optical_volume<T>, view<const T>(wavefront), pixel_size,
                      view<const std::uint8_t>(region),
                      metrics::Background{view<const std::uint8_t>(background)}, std::ref(report));
    });
    return std::pair(volume, report);
  });
}

}  // namespace unshear::bindings
