#include "unshear/shear_plate.hpp"

#include "capi/arguments.hpp"

using namespace unshear;
using namespace unshear::capi;

struct unshear_plate {
  ShearPlate core;
};

namespace {

// C has no call of its own for the references' report.
Report with_references(Report report, const ShearPlate& plate) {
  report.plate.merge(plate.reference_report().plate);
  return report;
}

}  // namespace

unshear_status unshear_plate_create(const unshear_plate_options* options, unshear_plate** plate) {
  return guarded([&] {
    present(plate, "plate") = nullptr;
    const auto o = read_options(options, UNSHEAR_END_OF(unshear_plate_options, threads));
    PlateSettings settings{.wavelength = o.wavelength,
                           .pixel_size = o.pixel_size,
                           .shear = o.shear,
                           .thickness = o.thickness,
                           .index = o.index,
                           .direction = o.direction,
                           .find_shear = o.find_shear != 0,
                           .find_direction = o.find_direction != 0,
                           .pair = choice(o.pair, PlatePair::turned, "pair"),
                           .mask = optional_view<std::uint8_t>(o.mask, "mask"),
                           .smoothness = {o.order, o.reweight},
                           .threads = o.threads ? o.threads : 1};
    if (o.angle != 0) settings.angle = o.angle;
    for (const int n : {0, 1}) {
      settings.carriers[n] = {o.carriers[n][0], o.carriers[n][1]};
      settings.references[n] = optional_frame(o.references[n], "a reference");
    }
    *plate = new unshear_plate{ShearPlate(settings)};
  });
}

void unshear_plate_destroy(unshear_plate* plate) { delete plate; }

unshear_status unshear_plate_read_sized(const unshear_plate* plate, unshear_input image, int which,
                                        unshear_plate_reading* reading, unshear_report* report,
                                        size_t report_size) {
  return guarded([&] {
    const ShearPlate& core = present(plate, "plate").core;
    auto to = read_options(reading, UNSHEAR_END_OF(unshear_plate_reading, fringes));
    const auto wanted = [](const unshear_output& map) {
      return map.data ? view<double>(map, "a map") : View<double>();
    };
    PlateReading r;
    const Report found =
        core.read(any_view(image, "image"), which, &r, {wanted(to.difference), wanted(to.phase)});
    to = {to.size,
          to.difference,
          to.phase,
          r.curvature,
          r.curvature_error,
          r.defocus,
          r.defocus_error,
          r.flatness,
          {},
          {r.shear.x, r.shear.y},
          {r.beam_x, r.beam_y, r.beam_radius},
          r.fringes};
    std::ranges::copy(r.zernike, to.zernike);
    std::memcpy(reading, &to, to.size);
    write_report(with_references(found, core), report, report_size);
  });
}

unshear_status unshear_plate_measure_sized(const unshear_plate* plate, const unshear_input* images,
                                           int count, unshear_output wavefront,
                                           unshear_report* report, size_t report_size) {
  return guarded([&] {
    const ShearPlate& core = present(plate, "plate").core;
    const Report found =
        core.measure(frames_of(images, count, "images"), view<double>(wavefront, "wavefront"));
    write_report(with_references(found, core), report, report_size);
  });
}

unshear_status unshear_best_channel(const unshear_input* channels, int count, int* best) {
  return guarded(
      [&] { present(best, "best") = best_channel(frames_of(channels, count, "channels")); });
}
