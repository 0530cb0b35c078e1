#include "capi/arguments.hpp"
#include "unshear/fringes.hpp"

using namespace unshear;
using namespace unshear::capi;

struct unshear_sensor {
  GratingSensor core;
};

SensorMaps capi::sensor_maps(const unshear_measurement* given) {
  const auto m = read_options(given, UNSHEAR_END_OF(unshear_measurement, valid));
  const auto wanted = [](const unshear_output& map) {
    return map.data ? any_view(map, "a map") : AnyOutput();
  };
  return {wanted(m.wavefront),
          wanted(m.transmission),
          {wanted(m.dark_field[0]), wanted(m.dark_field[1])},
          {wanted(m.differences[0]), wanted(m.differences[1])},
          {wanted(m.residuals[0]), wanted(m.residuals[1])},
          m.valid.data ? view<std::uint8_t>(m.valid, "valid") : View<std::uint8_t>()};
}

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
        .pixel_size = o.pixel_size,
        .pitch = o.pitch,
        .relay = o.relay != 0 ? o.relay : 1,
        .dark_frame = optional_frame(o.dark_frame, "dark_frame"),
        .absolute = o.absolute != 0,
        .period = o.period};
    *sensor = new unshear_sensor{GratingSensor(any_view(reference, "reference"), settings)};
  });
}

void unshear_sensor_destroy(unshear_sensor* sensor) { delete sensor; }

unshear_status unshear_sensor_measure_sized(unshear_sensor* sensor, unshear_input image,
                                            int follows, unshear_output path,
                                            unshear_report* report, size_t report_size) {
  return guarded([&] {
    write_report(present(sensor, "sensor")
                     .core.measure(any_view(image, "image"), follows, any_view(path, "path")),
                 report, report_size);
  });
}

unshear_status unshear_sensor_diagnose_sized(unshear_sensor* sensor, unshear_input image,
                                             int follows, unshear_output path,
                                             const unshear_output* residuals,
                                             unshear_report* report, size_t report_size) {
  return guarded([&] {
    GratingSensor& core = present(sensor, "sensor").core;
    SensorMaps maps{.wavefront = any_view(path, "path")};
    for (int c = 0; c < core.carrier_count(); ++c)
      maps.residuals[c] = any_view((&present(residuals, "residuals"))[c], "a residual");
    write_report(core.measure_all(any_view(image, "image"), follows, maps), report, report_size);
  });
}

unshear_status unshear_sensor_transmission(unshear_sensor* sensor, unshear_input image,
                                           unshear_output transmission) {
  return guarded([&] {
    present(sensor, "sensor")
        .core.transmission(any_view(image, "image"), any_view(transmission, "transmission"));
  });
}

unshear_status unshear_sensor_measure_all_sized(unshear_sensor* sensor, unshear_input image,
                                                int follows, const unshear_measurement* given,
                                                unshear_report* report, size_t report_size) {
  return guarded([&] {
    const SensorMaps maps = sensor_maps(given);
    write_report(
        present(sensor, "sensor").core.measure_all(any_view(image, "image"), follows, maps), report,
        report_size);
  });
}

unshear_status unshear_sensor_describe_sized(const unshear_sensor* sensor,
                                             unshear_sensor_info* info, unshear_report* report,
                                             size_t report_size) {
  return guarded([&] {
    const GratingSensor& core = present(sensor, "sensor").core;
    unshear_sensor_info found{
        .size = read_options(info, UNSHEAR_END_OF(unshear_sensor_info, nbytes)).size,
        .carrier_count = core.carrier_count(),
        .realtime = core.realtime(),
        .pixel_size = core.pixel_size(),
        .nbytes = core.nbytes()};
    for (int c = 0; c < found.carrier_count; ++c) {
      const Carrier carrier = core.settings().carriers[c];
      found.carriers[c][0] = carrier.x, found.carriers[c][1] = carrier.y;
      found.shears[c][0] = core.shear(c).x, found.shears[c][1] = core.shear(c).y;
    }
    std::memcpy(info, &found, found.size);
    write_report(core.reference_report(), report, report_size);
  });
}
