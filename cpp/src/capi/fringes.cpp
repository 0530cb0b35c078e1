#include "unshear/fringes.hpp"

#include "capi/arguments.hpp"

using namespace unshear;
using namespace unshear::capi;

struct unshear_demodulator {
  Demodulator core;
};

unshear_status unshear_find_carriers(unshear_input image, int count, double (*carriers)[2]) {
  return guarded([&] {
    present(carriers, "carriers");
    for (const Carrier c : find_carriers(any_view(image, "image"), count)) {
      (*carriers)[0] = c.x;
      (*carriers++)[1] = c.y;
    }
  });
}

unshear_status unshear_average_frames(const unshear_input* frames, int count, unshear_output mean) {
  return guarded(
      [&] { average_frames(frames_of(frames, count, "frames"), any_view(mean, "mean")); });
}

unshear_status unshear_demodulator_create(unshear_input reference,
                                          const unshear_demodulator_options* options,
                                          unshear_demodulator** demodulator) {
  return guarded([&] {
    present(demodulator, "demodulator") = nullptr;
    const auto o = read_options(options, UNSHEAR_END_OF(unshear_demodulator_options, effort));
    DemodulatorSettings settings{.mask = optional_view<std::uint8_t>(o.mask, "mask"),
                                 .subtract = !o.absolute,
                                 .effort = choice(o.effort, Effort::patient, "effort")};
    if (o.carrier[0] != 0 || o.carrier[1] != 0) settings.carrier = {o.carrier[0], o.carrier[1]};
    *demodulator = new unshear_demodulator{Demodulator(any_view(reference, "reference"), settings)};
  });
}

void unshear_demodulator_destroy(unshear_demodulator* demodulator) { delete demodulator; }

unshear_status unshear_demodulator_execute_sized(unshear_demodulator* demodulator,
                                                 unshear_input image, unshear_output background,
                                                 unshear_output amplitude, unshear_output phase,
                                                 const unshear_output* valid,
                                                 unshear_report* report, size_t report_size) {
  return guarded([&] {
    const FringeMaps maps = fringe_maps(background, amplitude, phase, valid);
    write_report(present(demodulator, "demodulator").core.execute(any_view(image, "image"), maps),
                 report, report_size);
  });
}

unshear_status unshear_wisdom_export(char* text, size_t capacity, size_t* length) {
  return guarded([&] { write_text(export_wisdom(), text, capacity, length); });
}

unshear_status unshear_wisdom_import(const char* text) {
  return guarded([&] { import_wisdom(&present(text, "text")); });
}
