#include <numbers>

#include "capi/arguments.hpp"

using namespace unshear;
using namespace unshear::capi;

namespace {

struct SteppedFrames {
  explicit SteppedFrames(const unshear_steps* given)
      : own(read_options(given, UNSHEAR_END_OF(unshear_steps, mask))),
        frames(frames_of(own.frames, own.count, "frames")),
        reference(frames_of(own.reference, own.reference ? own.count : 0, "reference")) {}

  StepSettings settings() const {
    return {{own.steps, own.steps ? frames.size() : 0},
            own.estimate != 0,
            reference,
            optional_view<std::uint8_t>(own.mask, "mask")};
  }

  unshear_steps own;
  std::vector<AnyInput> frames, reference;
};

}  // namespace

unshear_status unshear_phase_steps_sized(const unshear_steps* stack, unshear_output background,
                                         unshear_output amplitude, unshear_output phase,
                                         const unshear_output* valid, double* found,
                                         unshear_report* report, size_t report_size) {
  return guarded([&] {
    const SteppedFrames given(stack);
    write_report(phase_steps(given.frames, given.settings(),
                             fringe_maps(background, amplitude, phase, valid),
                             {.steps = {found, found ? given.frames.size() : 0}}),
                 report, report_size);
  });
}

unshear_status unshear_measure_scans_sized(const unshear_scan_options* options,
                                           const unshear_measurement* maps, unshear_report* report,
                                           size_t report_size) {
  return guarded([&] {
    auto o = read_options(options, UNSHEAR_END_OF(unshear_scan_options, threads));
    if (o.directions[0] == 0 && o.directions[1] == 0) o.directions[1] = std::numbers::pi / 2;
    std::vector<SteppedFrames> stacks{SteppedFrames(o.scans[0])};
    if (o.scans[1]) stacks.emplace_back(o.scans[1]);
    std::vector<Scan> scans;
    for (const SteppedFrames& stack : stacks)
      scans.push_back({stack.frames, stack.reference, o.directions[scans.size()]});
    const StepSettings steps = stacks[0].settings();
    const ScanSettings settings{o.wavelength,
                                o.shear,
                                o.distance,
                                o.pitch,
                                o.pixel_size,
                                steps.steps,
                                steps.estimate,
                                steps.mask,
                                o.dark,
                                optional_frame(o.dark_frame, "dark_frame"),
                                optional_view<std::uint8_t>(o.flat, "flat"),
                                o.find_flat != 0,
                                {o.order, o.reweight},
                                o.threads ? o.threads : 1};
    write_report(measure_scans(scans, settings, sensor_maps(maps)), report, report_size);
  });
}
