#include "unshear/zernike.hpp"

#include "capi/arguments.hpp"
#include "unshear/level.hpp"

using namespace unshear;
using namespace unshear::capi;

struct unshear_fitter {
  zernike::Fitter core;
};

unshear_status unshear_fitter_create_sized(const unshear_fitter_options* options,
                                           unshear_fitter** fitter, size_t map_size) {
  return guarded([&] {
    present(fitter, "fitter") = nullptr;
    const auto o = read_options(options, UNSHEAR_END_OF(unshear_fitter_options, obscuration));
    zernike::FitSettings settings{
        .rows = o.rows,
        .cols = o.cols,
        .maps = map_settings(o.maps, o.map_count, map_size),
        .centered = o.centered != 0,
        .terms = zernike::first_terms(o.terms ? o.terms : 36,
                                      choice(o.ordering, zernike::Ordering::legendre, "ordering")),
        .obscuration = o.obscuration,
        .legendre = o.ordering == UNSHEAR_LEGENDRE};
    if (settings.maps.empty()) settings.maps.emplace_back();
    settings.nan_from = views<const double>(o.nan_from, settings.maps.size(), "nan_from");
    if (o.pupil[2] != 0) settings.pupil = {o.pupil[0], o.pupil[1], o.pupil[2], o.half_height};
    *fitter = new unshear_fitter{zernike::Fitter(settings)};
  });
}

void unshear_fitter_destroy(unshear_fitter* fitter) { delete fitter; }

unshear_status unshear_fitter_fit(const unshear_fitter* fitter, const unshear_input* maps,
                                  int map_count, double* coefficients, int terms,
                                  double* residual_rms) {
  return guarded([&] {
    const zernike::Fitter& core = present(fitter, "fitter").core;
    require(map_count > 0 && terms > 0, "map_count or terms is not the fitter's");
    const auto inputs = views<const double>(&present(maps, "maps"), map_count, "a map");
    const double rms = core.fit(inputs, {&present(coefficients, "coefficients"), size_t(terms)});
    for (int n = 0; n < terms; ++n) {
      if (!core.seen()[n]) coefficients[n] = NAN;
    }
    if (residual_rms) *residual_rms = rms;
  });
}

unshear_status unshear_fitter_standard_errors(const unshear_fitter* fitter, double residual_rms,
                                              double* errors, int terms) {
  return guarded([&] {
    present(fitter, "fitter")
        .core.standard_errors(residual_rms,
                              {&present(errors, "errors"), size_t(std::max(terms, 0))});
  });
}

unshear_status unshear_fitter_evaluate(const unshear_fitter* fitter, const double* coefficients,
                                       int terms, unshear_output wavefront) {
  return guarded([&] {
    require(terms > 0 && coefficients, "coefficients is NULL or empty");
    std::vector<double> known(coefficients, coefficients + terms);
    std::ranges::replace_if(known, [](double value) { return std::isnan(value); }, 0);
    present(fitter, "fitter").core.evaluate(known, view<double>(wavefront, "wavefront"));
  });
}

unshear_status unshear_fitter_coverage(const unshear_fitter* fitter, unshear_output covered) {
  return guarded(
      [&] { present(fitter, "fitter").core.coverage(view<std::uint8_t>(covered, "covered")); });
}

unshear_status unshear_level(unshear_input wavefront, const unshear_input* background, int find,
                             unshear_output out) {
  return guarded([&] {
    with_type_of(wavefront, [&]<class T>(T) {
      remove_plane<T>(view<const T>(wavefront, "wavefront"),
                      optional_mask(background, "background"), find, view<T>(out, "out"));
    });
  });
}
