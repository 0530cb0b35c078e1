#include "capi/arguments.hpp"
#include "unshear/fringes.hpp"

using namespace unshear;
using namespace unshear::capi;

struct unshear_sensor {
  GratingSensor core;
};

unshear_status unshear_sensor_create(unshear_input reference, const unshear_sensor_options* options,
                                     unshear_sensor** sensor) {
  return guarded([&] {
    present(sensor, "sensor") = nullptr;
    const auto o = read_options(options, UNSHEAR_END_OF(unshear_sensor_options, effort));
    const SensorSettings settings{
        .carriers = {{o.carriers[0][0], o.carriers[0][1]}, {o.carriers[1][0], o.carriers[1][1]}},
        .shears = {o.shears[0], o.shears[1]},
        .wavelength = o.wavelength,
        .dark = o.dark,
        .downsample = o.downsample ? o.downsample : 1,
        .smoothness = {o.order, o.reweight},
        .threads = o.threads ? o.threads : 1,
        .effort = choice(o.effort, Effort::patient, "effort"),
        .mask = optional_view<std::uint8_t>(o.mask, "mask"),
        .saturation = o.saturation,
        .distance = o.distance,
        .pixel_size = o.pixel_size};
    *sensor = new unshear_sensor{GratingSensor(any_view(reference, "reference"), settings)};
  });
}

void unshear_sensor_destroy(unshear_sensor* sensor) { delete sensor; }

unshear_status unshear_sensor_measure_sized(unshear_sensor* sensor, unshear_input image,
                                            int follows, unshear_output path,
                                            unshear_report* report, size_t report_size) {
  return guarded([&] {
    write_report(present(sensor, "sensor")
                     .core.measure(any_view(image, "image"), follows, view<double>(path, "path")),
                 report, report_size);
  });
}

unshear_status unshear_sensor_diagnose_sized(unshear_sensor* sensor, unshear_input image,
                                             int follows, unshear_output path,
                                             const unshear_output* residuals,
                                             unshear_report* report, size_t report_size) {
  return guarded([&] {
    const auto both = views<double>(&present(residuals, "residuals"), 2, "a residual");
    write_report(present(sensor, "sensor")
                     .core.diagnose(any_view(image, "image"), follows, view<double>(path, "path"),
                                    std::span(both).first<2>()),
                 report, report_size);
  });
}

unshear_status unshear_sensor_transmission(unshear_sensor* sensor, unshear_input image,
                                           unshear_output transmission) {
  return guarded([&] {
    present(sensor, "sensor")
        .core.transmission(any_view(image, "image"), view<double>(transmission, "transmission"));
  });
}
