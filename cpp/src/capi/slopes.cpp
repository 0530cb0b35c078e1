#include "unshear/slopes.hpp"

#include <variant>

#include "capi/arguments.hpp"

using namespace unshear;
using namespace unshear::capi;

struct unshear_integrator {
  std::variant<Integrator<double>, Integrator<float>> core;
};

unshear_status unshear_integrator_create(const unshear_integrator_options* options,
                                         unshear_integrator** integrator) {
  return guarded([&] {
    present(integrator, "integrator") = nullptr;
    const auto o = read_options(options, UNSHEAR_END_OF(unshear_integrator_options, masks));
    const SlopeSettings settings{
        o.rows,
        o.cols,
        choice(o.geometry, Geometry::fried, "geometry"),
        {optional_mask(&o.masks[0], "a mask"), optional_mask(&o.masks[1], "a mask")}};
    *integrator = choice(o.type, PixelType::float32, "type") == PixelType::float64
                      ? new unshear_integrator{Integrator<double>(settings)}
                      : new unshear_integrator{Integrator<float>(settings)};
  });
}

void unshear_integrator_destroy(unshear_integrator* integrator) { delete integrator; }

unshear_status unshear_integrator_execute_sized(unshear_integrator* integrator, unshear_input gx,
                                                unshear_input gy, unshear_output wavefront,
                                                unshear_report* report, size_t report_size) {
  return guarded([&] {
    const auto execute = [&]<class T>(Integrator<T>& core) {
      return core.execute(view<const T>(gx, "gx"), view<const T>(gy, "gy"),
                          view<T>(wavefront, "wavefront"));
    };
    write_report(std::visit(execute, present(integrator, "integrator").core), report, report_size);
  });
}
