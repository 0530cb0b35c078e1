#include "unshear/model.hpp"

#include "arrays.hpp"

namespace unshear::bindings {
namespace {

template <class T>
void fill_differences(const py::array& phi, const std::vector<Pair>& shears, bool centered,
                      Arrays out) {
  released(differences<T>, view<const T>(phi), to_shears(shears), centered, views<T>(out));
}

}  // namespace

void bind_model(py::module_& module) {
  module.def("differences32", fill_differences<float>);
  module.def("differences64", fill_differences<double>);
  module.def("mark_missing",
             [](Arrays maps, const std::vector<Map>& settings, bool centered, Arrays out) {
               released(mark_missing<double>, views<const double>(maps), map_settings(settings),
                        centered, views<double>(out));
             });
  module.def("frame_of",
             [](const std::vector<Shape>& shapes, const std::vector<Pair>& shears, bool centered) {
               const Box frame = frame_of(to_boxes(shapes), to_shears(shears), centered);
               return Shape(frame.rows, frame.cols);
             });
  module.def("estimate_shear", [](py::array a, py::array b, const std::vector<Pair>& pairs,
                                  bool centered, bool along_axes) {
    const std::vector<Shear> guess = to_shears(pairs);
    const ShearEstimate found =
        released(estimate_shear, view<const double>(a), view<const double>(b),
                 std::array{guess.at(0), guess.at(1)}, centered, along_axes);
    const auto [first, second] = found.shears;
    return std::tuple(std::array{Pair(first.x, first.y), Pair(second.x, second.y)},
                      found.uncertainties, found.reliable());
  });
  module.def("relative_error", [](py::array estimate, py::array truth) {
    return released(relative_error, line<const double>(estimate), line<const double>(truth));
  });
}

}  // namespace unshear::bindings
