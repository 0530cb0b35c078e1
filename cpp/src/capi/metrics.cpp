#include "unshear/metrics.hpp"

#include "capi/arguments.hpp"

using namespace unshear;
using namespace unshear::capi;

static_assert(UNSHEAR_REFRACTIVE_INCREMENT == metrics::kRefractiveIncrement);

namespace {

metrics::Beam beam_of(const unshear_beam* given) {
  const auto beam = read_options(given, UNSHEAR_END_OF(unshear_beam, pixel_size));
  return {any_view(beam.wavefront, "wavefront"), optional_frame(beam.intensity, "intensity"),
          beam.wavelength, beam.pixel_size, beam.refocus != 0};
}

}  // namespace

unshear_status unshear_beam_curvature(const unshear_beam* beam, unshear_curvature* found) {
  return guarded([&] {
    const size_t size = read_options(found, UNSHEAR_END_OF(unshear_curvature, residual_rms)).size;
    const metrics::Curvature c = metrics::curvature(beam_of(beam));
    const unshear_curvature whole{
        size,   c.radius,      c.radius_x, c.radius_y, {c.principal[0], c.principal[1]},
        c.axis, c.residual_rms};
    std::memcpy(found, &whole, size);
  });
}

unshear_status unshear_beam_strehl_sized(const unshear_beam* beam, double* strehl,
                                         unshear_report* report, size_t report_size) {
  return guarded([&] {
    Report doubts;
    present(strehl, "strehl") = metrics::strehl(beam_of(beam), doubts);
    write_report(doubts, report, report_size);
  });
}

unshear_status unshear_beam_psf_sized(const unshear_beam* beam, unshear_output psf,
                                      unshear_report* report, size_t report_size) {
  return guarded([&] {
    write_report(metrics::psf(beam_of(beam), view<double>(psf, "psf")), report, report_size);
  });
}

unshear_status unshear_thickness(unshear_input wavefront, double index_step,
                                 const unshear_input* background, int find, unshear_output out) {
  return guarded([&] {
    with_type_of(wavefront, [&]<class T>(T) {
      metrics::thickness(view<const T>(wavefront, "wavefront"), index_step,
                         {optional_mask(background, "background"), find != 0}, view<T>(out, "out"));
    });
  });
}

unshear_status unshear_optical_volume_sized(unshear_input wavefront, double pixel_size,
                                            const unshear_input* region,
                                            const unshear_input* background, double* volume,
                                            unshear_report* report, size_t report_size) {
  return guarded([&] {
    Report doubts;
    with_type_of(wavefront, [&]<class T>(T) {
      present(volume, "volume") = metrics::optical_volume(
          view<const T>(wavefront, "wavefront"), pixel_size, optional_mask(region, "region"),
          {optional_mask(background, "background")}, doubts);
    });
    write_report(doubts, report, report_size);
  });
}
