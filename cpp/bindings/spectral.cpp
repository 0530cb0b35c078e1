#include "unshear/spectral.hpp"

#include "arrays.hpp"

namespace unshear::bindings {

void bind_spectral(py::module_& module) {
  using namespace spectral;
  module.def("whole_periods", whole_periods);
  module.def("smooth_extension", [](py::array lines, py::array out) {
    released(smooth_extension, view<const double>(lines), view<double>(out));
  });
  module.def("natural_extension", [](py::array lines, Index shear, py::array out) {
    released(natural_extension, view<const double>(lines), shear, view<double>(out));
  });
  module.def("transfer_function", [](Index shear, py::array out) {
    released(transfer_function, shear, line<Complex>(out));
  });
  module.def("origin_shift", [](py::array spectrum, Index shear) {
    return released(origin_shift, line<const Complex>(spectrum), shear);
  });
  module.def("interpolate", [](py::array spectrum, Index shear, double shift, bool polar) {
    released(interpolate, line<Complex>(spectrum), shear, shift, polar);
  });
  module.def("solve_pistons", [](py::array a, py::array b, bool sparse, py::array p, py::array q) {
    released(solve_pistons, view<const double>(a), view<const double>(b), sparse, view<double>(p),
             view<double>(q));
  });
}

}  // namespace unshear::bindings
