#include "arrays.hpp"
#include "unshear/info.hpp"
#include "unshear/limits.hpp"

// Each object of the core has a lock of its own.
PYBIND11_MODULE(_core, module, pybind11::mod_gil_not_used()) {
  using namespace unshear;
  using namespace unshear::bindings;
  module.def("require_frame", require_frame);
  module.def("require_memory", require_memory);
  module.def("simd_levels", simd_levels);
  module.def("simd_level", simd_level);
  module.def("set_simd_level", set_simd_level);
  module.def("fftw_version", fftw_version);
  module.def("eigen_version", eigen_version);
  py::enum_<Fft>(module, "Fft")
      .value("auto", Fft::automatic)
      .value("fftw", Fft::fftw)
      .value("lanes", Fft::lanes);
  py::enum_<Effort>(module, "Effort")
      .value("estimate", Effort::estimate)
      .value("measure", Effort::measure)
      .value("patient", Effort::patient);
  module.def("export_wisdom", [] { return released(export_wisdom); });
  module.def("import_wisdom", [](const std::string& text) { released(import_wisdom, text); });
  bind_model(module);
  bind_plan(module);
  bind_spectral(module);
  bind_fringes(module);
  bind_sensor(module);
  bind_shear_plate(module);
  bind_zernike(module);
  bind_metrics(module);
}
