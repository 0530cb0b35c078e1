#include "arrays.hpp"
#include "unshear/info.hpp"
#include "unshear/limits.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace unshear;
  module.def("require_frame", require_frame);
  module.def("require_memory", require_memory);
  module.def("simd_levels", simd_levels);
  module.def("simd_level", simd_level);
  module.def("set_simd_level", set_simd_level);
  module.def("fftw_version", fftw_version);
  module.def("eigen_version", eigen_version);
  bindings::bind_model(module);
  bindings::bind_plan(module);
  bindings::bind_spectral(module);
  bindings::bind_fringes(module);
  bindings::bind_zernike(module);
}
