#include "unshear/fringes.hpp"

#include "arrays.hpp"
#include "unshear/unwrap.hpp"

namespace unshear::bindings {
namespace {

// Background, amplitude, phase and valid.
using Outputs = std::array<py::array, 4>;

FringeMaps fringe_maps(const Outputs& out) {
  return {view<double>(out[0]), view<double>(out[1]), view<double>(out[2]),
          view<std::uint8_t>(out[3])};
}

template <class T>
Report unwrap_frame(const py::array& phase, const Optional& quality, const py::array& out,
                    double period, const Optional& previous) {
  return released(unwrap<T>, view<const T>(phase), view<const float>(quality), view<T>(out), period,
                  view<const T>(previous));
}

}  // namespace

void bind_fringes(py::module_& module) {
  module.def("unwrap32", unwrap_frame<float>);
  module.def("unwrap64", unwrap_frame<double>);
  py::class_<Unwrapper>(module, "Unwrapper")
      .def(py::init<Index, Index>())
      .def("execute", [](Unwrapper& unwrapper, py::array phase, const Optional& quality,
                         py::array out, double period, const Optional& previous) {
        return with_type_of(out, [&]<class T>(T) {
          return released(&Unwrapper::execute<T>, &unwrapper, view<const T>(phase),
                          view<const float>(quality), view<T>(out), period,
                          view<const T>(previous));
        });
      });
  module.def("require_carrier", [](Pair c) { require_carrier({c.first, c.second}); });
  module.def("find_carriers", [](py::array image, int count) {
    std::vector<Pair> pairs;
    Report report;
    for (const Carrier c : released(find_carriers, camera_frame(image), count, &report))
      pairs.emplace_back(c.x, c.y);
    return std::pair(pairs, report);
  });
  module.def("average_frames", [](Arrays frames, py::array out, double saturation) {
    Report report = released(average_frames, camera_frames(frames), result(out), saturation);
    report.saturation.in_reference = true;
    return report;
  });
  py::class_<Demodulator>(module, "Demodulator")
      .def(py::init([](py::array reference, std::optional<Pair> carrier, const Optional& mask,
                       bool subtract, Effort effort) {
             DemodulatorSettings settings{
                 .mask = view<const std::uint8_t>(mask), .subtract = subtract, .effort = effort};
             if (carrier) settings.carrier = {carrier->first, carrier->second};
             return make_released<Demodulator>(camera_frame(reference), settings);
           }),
           "reference"_a, py::kw_only(), "carrier"_a, "mask"_a, "subtract"_a, "effort"_a)
      .def("carrier", [](const Demodulator& d) { return Pair(d.carrier().x, d.carrier().y); })
      .def("reference_report", &Demodulator::reference_report)
      .def("execute", [](Demodulator& demodulator, py::array image, const Outputs& out) {
        return released(&Demodulator::execute, &demodulator, camera_frame(image), fringe_maps(out));
      });
  module.def("phase_steps", [](Arrays frames, const std::vector<double>& steps, bool estimate,
                               Arrays reference, const Optional& mask, py::array found_steps,
                               py::array gains, const Outputs& out) {
    const std::vector<AnyInput> empty = camera_frames(reference);
    return released([](const auto&... arguments) { return phase_steps(arguments...); },
                    camera_frames(frames),
                    StepSettings{steps, estimate, empty, view<const std::uint8_t>(mask)},
                    fringe_maps(out), StepResults{line<double>(found_steps), line<double>(gains)});
  });
}

}  // namespace unshear::bindings
