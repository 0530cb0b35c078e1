#include "unshear/model.hpp"

#include "arrays.hpp"

namespace unshear::bindings {
namespace {

template <class T>
void fill_differences(const py::array& phi, const std::vector<Pair>& pairs, bool centered,
                      const std::vector<py::array>& out) {
  std::vector<Shear> shears;
  std::vector<View<T>> views;
  for (size_t m = 0; m < pairs.size(); ++m) {
    shears.push_back({pairs[m].first, pairs[m].second});
    views.push_back(view<T>(out.at(m)));
  }
  released(differences<T>, view<const T>(phi), std::span(shears), centered, std::span(views));
}

auto refine(const py::array& a, const py::array& b, std::array<Pair, 2> guess, bool centered,
            bool along_axes) {
  const std::array<Shear, 2> start{
      {{guess[0].first, guess[0].second}, {guess[1].first, guess[1].second}}};
  const auto [s, uncertainties] = released(estimate_shear, view<const double>(a),
                                           view<const double>(b), start, centered, along_axes);
  return std::pair(std::array{Pair{s[0].x, s[0].y}, Pair{s[1].x, s[1].y}}, uncertainties);
}

}  // namespace

void bind_model(py::module_& module) {
  module.def("differences32", fill_differences<float>);
  module.def("differences64", fill_differences<double>);
  module.def("estimate_shear", refine);
  module.def("relative_error", [](py::array estimate, py::array truth) {
    return released(relative_error, line<const double>(estimate), line<const double>(truth));
  });
}

}  // namespace unshear::bindings
